//! A dispatch of a pass, while its input and its output are being added.

use crate::gpu::commands::resource::{Binding, Resource};
use crate::gpu::commands::traffic::Traffic;
use crate::gpu::shader::params::PassParams;
use crate::gpu::shader::variant::PassSource;

#[derive(Clone)]
pub(crate) struct Dispatch {
    pub pass: usize,
    pub input: PassSource,
    pub params: PassParams,
    pub resources: Vec<(u32, Resource)>,
    pub traffic: Traffic,
    /// How many samples of each pixel get invocations of their own. Only a count of IDs has more than one.
    pub samples: u32,
}

impl Dispatch {
    /// Binds a buffer, of which the shader writes so many bytes.
    pub fn writes(&mut self, slot: u32, binding: Binding, bytes: u64) {
        self.traffic = self.traffic.and_writing(bytes, &binding.buffer);
        self.resources.push((slot, Resource::Buffer(binding)));
    }
}
