//! The barriers that OpenGL and Vulkan ask for, and that wgpu does not set by itself.

use wgpu::{Backend, BufferUsages, BufferUses};

use super::command::{Command, CopyCommand};
use crate::route::caps::Caps;

/// Adds `BUFFER_UPDATE_BARRIER_BIT` on OpenGL, wherever a buffer copy or clear may follow a dispatch: one of the host's
/// before the read, or one of ours. The copy of the stamp comes after the last command.
///
/// wgpu gives only `PIXEL_BUFFER_BARRIER_BIT` there (<https://github.com/gfx-rs/wgpu/issues/8969>), and the right bit
/// when a buffer goes from storage to mapping. OpenGL's barriers hold for all buffers, so `counter` goes that way for them.
pub(super) fn before_buffer_copies<Group>(
    caps: &Caps,
    commands: Vec<Command<Group>>,
    counter: &wgpu::Buffer,
) -> Vec<Command<Group>> {
    if caps.backend != Backend::Gl || !counter.usage().contains(BufferUsages::STORAGE) {
        return commands;
    }
    let barrier = || {
        [BufferUses::STORAGE_READ_WRITE, BufferUses::COPY_SRC | BufferUses::MAP_READ]
            .map(|uses| Command::Copy(CopyCommand::Transition(counter.clone(), uses)))
    };
    let (mut ordered, mut follows_host, mut follows_dispatch) = (Vec::new(), true, false);
    for command in commands {
        match command {
            Command::Dispatch { .. } => follows_dispatch = true,
            Command::Copy(CopyCommand::Buffer { .. } | CopyCommand::Clear(..))
                if follows_host || follows_dispatch =>
            {
                ordered.extend(barrier());
                (follows_host, follows_dispatch) = (false, false);
            }
            Command::Copy(_) | Command::Draw { .. } => {}
        }
        ordered.push(command);
    }
    if follows_dispatch {
        ordered.extend(barrier());
    }
    ordered
}

/// On Vulkan, the barriers that make what the device wrote visible to the CPU. A fence alone does not
/// (<https://github.com/gfx-rs/wgpu/issues/9306>). On D3D12 a buffer that is mapped for reading must keep its state.
pub(super) fn before_mapping<'a>(
    caps: &Caps,
    buffers: impl Iterator<Item = &'a wgpu::Buffer>,
) -> Vec<CopyCommand> {
    let buffers = buffers.filter(|_| caps.backend == Backend::Vulkan);
    buffers.map(|buffer| CopyCommand::Transition(buffer.clone(), BufferUses::MAP_READ)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::read::pooled::PooledRead;
    use crate::source::Source;
    use crate::testing::{noisy, readback};
    use crate::{Flow, Framebuffer, Imaging, Request, Route};

    /// A read's commands as they are listed for a backend, and after a bar those that follow its stamp.
    fn commands_on(backend: Backend, request: Request) -> String {
        let (engine, framebuffer) =
            (readback().engine, Framebuffer::from(&noisy(wgpu::TextureFormat::Rgba8Unorm, [64, 4])));
        let (mut caps, source) = (engine.device.caps, Source::new(&framebuffer));
        caps.backend = backend;
        let read = PooledRead::new(&engine, caps, &source, &request).unwrap();
        let listed = read.list_commands(&engine, &source).unwrap().remove(0);
        let word = |copy: &CopyCommand| match copy {
            CopyCommand::Transition(_, uses) if uses.contains(BufferUses::MAP_READ) => "barrier ",
            CopyCommand::Transition(..) => "",
            CopyCommand::Clear(..) => "clear ",
            CopyCommand::Buffer { .. } => "copy ",
            _ => "texels ",
        };
        let words = listed.commands.iter().map(|command| match command {
            Command::Copy(copy) => word(copy),
            _ => "dispatch ",
        });
        String::from_iter(words.chain(["| "]).chain(listed.last_barriers.iter().map(word))).trim().into()
    }

    #[test]
    fn opengl_gets_a_barrier_before_copies_and_vulkan_before_the_mapping() {
        let counted =
            Request::rgb8().imaging(Imaging::new().histogram(4, Flow::PassThrough)).route(Route::Gpu);
        for (backend, wanted) in [
            (Backend::Gl, "barrier clear dispatch barrier copy copy |"),
            (Backend::Vulkan, "clear dispatch copy copy | barrier"),
            (Backend::Dx12, "clear dispatch copy copy |"),
            (Backend::Metal, "clear dispatch copy copy |"),
        ] {
            assert_eq!(commands_on(backend, counted.clone()), wanted);
        }
        assert_eq!(commands_on(Backend::Gl, Request::rgba8().route(Route::Copy)), "texels |");
        assert_eq!(commands_on(Backend::Vulkan, Request::rgba8().route(Route::Copy)), "texels | barrier");
    }
}
