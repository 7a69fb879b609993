//! Buffers, textures and heap blocks that are kept from one read to the next.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};

use bytemuck::{Pod, Zeroable};
use wgpu::BufferUsages as Usages;

use crate::device::GuardedDevice;
use crate::device::disposal::Disposal;
use crate::error::error;
use crate::format::padding::PixelPlaces;
use crate::format::plane::index;
use crate::sync::lock;
use crate::{Result, compat};

/// Memory that stays idle for this many leases is freed.
const IDLE_LIMIT: u64 = 1024;

/// The same, once a lease finds nothing of its size: the sign of a resize.
const IDLE_LIMIT_ON_MISS: u64 = 32;

const SMALLEST: u64 = 4096;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    /// Gets mapped.
    Staging,
    /// Holds data between a read's commands. Command buffers do not interleave, so it may serve
    /// another read as soon as this one is recorded.
    Scratch,
    Params,
    /// Brings one read's data to the device.
    Upload,
    Heap,
    /// Like scratch, for a texture.
    Texture(TextureShape),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct TextureShape {
    pub format: wgpu::TextureFormat,
    pub usage: wgpu::TextureUsages,
    pub size: [u32; 2],
}

/// A cache line, which aligns results for vector code and for typed views.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C, align(64))]
struct Line([u8; 64]);

#[derive(Debug, Default)]
struct Allocation {
    buffer: Option<wgpu::Buffer>,
    /// A view of the whole texture, which also leads to that.
    texture: Option<wgpu::TextureView>,
    disposal: Disposal,
    /// The block itself, or what was last written to a parameter buffer.
    heap: Vec<Line>,
    uses: u64,
    /// For a staging buffer whose latest result had padding: that result's places. The padding is still zero.
    zeros_around: Option<PixelPlaces>,
}

impl Allocation {
    fn exists(&self) -> bool {
        self.buffer.is_some() || self.texture.is_some() || !self.heap.is_empty()
    }
}

#[derive(Debug)]
struct Idle {
    kind: Kind,
    size: u64,
    memory: Allocation,
    since: u64,
}

#[derive(Debug, Default)]
struct PoolState {
    /// The longest idle first.
    idle: VecDeque<Idle>,
    idle_bytes: u64,
    leases_made: u64,
    leases_out: u64,
}

#[derive(Debug)]
pub(crate) struct Pool {
    pub device: Arc<GuardedDevice>,
    state: Mutex<PoolState>,
    /// Allocations that succeed before one fails; real failures cannot be had on demand.
    #[cfg(test)]
    pub fail_after: Mutex<Option<u32>>,
}

impl Pool {
    pub fn new(device: Arc<GuardedDevice>) -> Arc<Self> {
        Arc::new(Self {
            device,
            state: Mutex::default(),
            #[cfg(test)]
            fail_after: Mutex::default(),
        })
    }

    /// What a lease of `bytes` really holds. Sizes come in steps, so that similar reads share.
    pub fn size_class(&self, bytes: u64) -> u64 {
        let power = bytes.max(SMALLEST).checked_next_power_of_two().unwrap_or(u64::MAX);
        let step = if power <= 64 << 10 { power } else { (power / 16).min(1 << 20) };
        let class = bytes.max(1).checked_next_multiple_of(step).unwrap_or(bytes);
        class.min(self.device.caps.max_buffer_bytes).max(bytes)
    }

    pub fn buffer(self: &Arc<Self>, kind: Kind, bytes: u64) -> Result<BufferLease> {
        let caps = &self.device.caps;
        let storage = |wanted| if wanted { Usages::STORAGE } else { Usages::empty() };
        let (label, usage) = match kind {
            Kind::Staging => ("readback staging buffer", Usages::MAP_READ | storage(caps.mappable_storage)),
            Kind::Params => ("readback parameter buffer", Usages::UNIFORM),
            Kind::Upload => ("readback upload buffer", Usages::COPY_SRC),
            Kind::Scratch | Kind::Heap | Kind::Texture(_) => {
                ("readback scratch buffer", Usages::COPY_SRC | storage(caps.can_compute))
            }
        };
        caps.check_buffer_size(label, bytes)?;
        let mut lease = self.lease(kind, bytes);
        let buffer = match lease.memory.buffer.take() {
            Some(buffer) => buffer,
            None => {
                #[cfg(test)]
                self.maybe_fail()?;
                let buffer = self.device.create_buffer(label, lease.size, usage | Usages::COPY_DST)?;
                lease.memory.disposal = self.device.dispose_of_buffer(&buffer);
                buffer
            }
        };
        lease.memory.buffer = Some(buffer.clone());
        Ok(BufferLease { buffer, lease })
    }

    /// A 2D texture of this shape, or a little larger.
    pub fn texture(self: &Arc<Self>, shape: TextureShape) -> Result<TextureLease> {
        let longest = self.device.limits.max_texture_dimension_2d;
        let size = shape
            .size
            .map(|side| side.next_multiple_of((side.next_power_of_two() / 8).max(16)).min(longest).max(side));
        let (TextureShape { format, usage, .. }, [width, height]) = (shape, size);
        let bytes =
            u64::from(width) * u64::from(height) * u64::from(format.block_copy_size(None).unwrap_or(4));
        let mut lease = self.lease(Kind::Texture(TextureShape { size, ..shape }), bytes);
        let view = match &lease.memory.texture {
            Some(view) => view.clone(),
            None => {
                let size = wgpu::Extent3d { width, height, depth_or_array_layers: 1 };
                let usage = usage | wgpu::TextureUsages::TEXTURE_BINDING;
                let texture = self.device.create_texture(&compat::descriptor(
                    "readback scratch texture",
                    size,
                    format,
                    usage,
                ))?;
                lease.memory.disposal = self.device.dispose_of_texture(&texture);
                let view =
                    self.device.create("a scratch texture", || texture.create_view(&Default::default()))?;
                lease.memory.texture.insert(view).clone()
            }
        };
        Ok(TextureLease { view, lease })
    }

    /// A block that still holds whatever its last user left.
    pub fn heap(self: &Arc<Self>, bytes: u64) -> Result<HeapLease> {
        let mut lease = self.lease(Kind::Heap, bytes);
        if lease.memory.heap.is_empty() {
            lease.memory.heap = zeros(lease.size)?;
        }
        Ok(HeapLease { lease, length: index(bytes) })
    }

    fn lease(self: &Arc<Self>, kind: Kind, bytes: u64) -> Lease {
        let size = self.size_class(bytes);
        // Scratch is not held for long, so some waste costs nothing.
        let most = if kind == Kind::Scratch { (2 * size).max(1 << 20) } else { size };
        let mut state = lock(&self.state);
        state.leases_made += 1;
        state.leases_out += 1;
        let serial = state.leases_made;
        let fitting =
            state.idle.iter().rposition(|idle| idle.kind == kind && (size..=most).contains(&idle.size));
        let found = fitting.and_then(|at| state.idle.remove(at));
        state.idle_bytes -= found.as_ref().map_or(0, |idle| idle.size);
        let limit = if found.is_none() && size > 64 << 10 { IDLE_LIMIT_ON_MISS } else { IDLE_LIMIT };
        // With many reads a frame, each buffer's turn comes round less often.
        let limit = limit + 4 * (state.leases_out + state.idle.len() as u64);
        self.evict(state, |oldest, _| serial - oldest.since > limit);

        let (size, memory) = found.map_or((size, Allocation::default()), |idle| (idle.size, idle.memory));
        self.device.meter.bytes_in_use.add(size);
        Lease {
            pool: self.clone(),
            kind,
            size,
            is_reusable: true,
            memory: Allocation { uses: memory.uses + 1, ..memory },
        }
    }

    /// Frees the longest idle memory while `goes(it, idle bytes)` holds.
    fn evict(&self, mut state: std::sync::MutexGuard<'_, PoolState>, goes: impl Fn(&Idle, u64) -> bool) {
        let mut freed = Vec::new();
        while state.idle.front().is_some_and(|oldest| goes(oldest, state.idle_bytes)) {
            freed.extend(state.idle.pop_front());
            state.idle_bytes -= freed.last().map_or(0, |idle| idle.size);
        }
        self.device.meter.bytes_pooled.set(state.idle_bytes);
        // Freeing calls into wgpu, which is not done under the lock.
        drop(state);
    }

    pub fn trim(&self) {
        self.evict(lock(&self.state), |_, _| true);
    }

    #[cfg(test)]
    fn maybe_fail(&self) -> Result<()> {
        let mut left = lock(&self.fail_after);
        let fails = *left == Some(0);
        *left = left.and_then(|left| left.checked_sub(1));
        if fails { Err(error!(OutOfMemory, "injected")) } else { Ok(()) }
    }
}

/// Gives its memory back when dropped.
#[derive(Debug)]
struct Lease {
    pool: Arc<Pool>,
    kind: Kind,
    size: u64,
    is_reusable: bool,
    memory: Allocation,
}

impl Drop for Lease {
    fn drop(&mut self) {
        let (pool, memory) = (&self.pool, std::mem::take(&mut self.memory));
        let budget = pool.device.config.pool_bytes;
        pool.device.meter.bytes_in_use.sub(self.size);
        let mut state = lock(&pool.state);
        state.leases_out -= 1;
        if self.is_reusable && self.size <= budget && memory.exists() {
            let since = state.leases_made;
            state.idle.push_back(Idle { kind: self.kind, size: self.size, memory, since });
            state.idle_bytes += self.size;
        }
        pool.evict(state, |_, idle_bytes| idle_bytes > budget);
    }
}

#[derive(Debug)]
pub(crate) struct BufferLease {
    pub buffer: wgpu::Buffer,
    lease: Lease,
}

impl BufferLease {
    pub fn pool(&self) -> &Arc<Pool> {
        &self.lease.pool
    }

    /// Counts up with every lease of this buffer.
    pub fn uses(&self) -> u64 {
        self.lease.memory.uses
    }

    pub fn zeros_around(&self) -> Option<&PixelPlaces> {
        self.lease.memory.zeros_around.as_ref()
    }

    pub fn set_zeros_around(&mut self, places: Option<PixelPlaces>) {
        self.lease.memory.zeros_around = places;
    }

    /// A buffer that has failed, or whose state is unknown, is freed and not used again.
    pub fn set_reusable(&mut self, is_reusable: bool) {
        self.lease.is_reusable = is_reusable;
    }

    pub fn disposal(&self) -> &Disposal {
        &self.lease.memory.disposal
    }

    /// Writes whole lines to the start of a parameter buffer, unless they are there already, as in
    /// a stream they are.
    pub fn upload(&mut self, bytes: &[u8]) {
        let Lease { pool, memory, .. } = &mut self.lease;
        if bytemuck::cast_slice::<Line, u8>(&memory.heap) != bytes {
            pool.device.queue.write_buffer(&self.buffer, 0, bytes);
            memory.heap = bytemuck::pod_collect_to_vec(bytes);
        }
    }
}

#[derive(Debug)]
pub(crate) struct TextureLease {
    pub view: wgpu::TextureView,
    lease: Lease,
}

impl TextureLease {
    pub fn disposal(&self) -> &Disposal {
        &self.lease.memory.disposal
    }
}

pub(crate) struct HeapLease {
    lease: Lease,
    length: usize,
}

impl std::ops::Deref for HeapLease {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &bytemuck::cast_slice(&self.lease.memory.heap)[..self.length]
    }
}

impl std::ops::DerefMut for HeapLease {
    fn deref_mut(&mut self) -> &mut [u8] {
        &mut bytemuck::cast_slice_mut(&mut self.lease.memory.heap)[..self.length]
    }
}

/// Memory for a result of at least so many bytes.
pub(crate) fn zeros<T: bytemuck::Zeroable>(bytes: u64) -> Result<Vec<T>> {
    bytemuck::try_zeroed_vec(index(bytes.div_ceil(size_of::<T>() as u64))).map_err(|()| {
        error!(OutOfMemory, "there is no memory for a result of {bytes} bytes; read less at once")
    })
}
