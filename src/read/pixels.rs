//! The result that the library allocates.

use std::fmt;

use super::engine::{Engine, Ready};
use super::job::{Destination, Job, plain_copy};
use super::part::Part;
use super::report::Report;
use crate::Result;
use crate::cpu::workers::Workers;
use crate::error::{ensure, error};
use crate::format::layout::Layout;
use crate::format::plane::{Plane, index, indices};
use crate::gpu::texels::Texels;
use crate::request::Request;
use crate::request::options::Route;
use crate::source::Source;
use crate::staging::flight::{Mapped, Staging};
use crate::staging::pending::Pending;
use crate::staging::pool::HeapLease;

/// The pixels of a read, in the request's layout. Bytes that are no pixel's are zero.
///
/// It lends pooled memory, usually the mapped buffer itself, and gives that back when dropped.
/// wgpu's rule for mapped memory therefore holds: drop it, or call [`into_owned`](Self::into_owned),
/// before `Device::destroy`, and do not keep it for long on the thread that polls the device, since
/// wgpu waits for it once the device is lost.
pub struct Pixels {
    memory: Memory,
    report: Report,
}

enum Memory {
    Mapped(Mapped),
    Pooled(HeapLease),
    /// Words, to be aligned for every GL type.
    Owned(Vec<u64>),
}

impl Pixels {
    /// All [`Layout::size`] bytes.
    pub fn bytes(&self) -> &[u8] {
        let bytes: &[u8] = match &self.memory {
            Memory::Mapped(mapped) => mapped,
            Memory::Pooled(heap) => heap,
            Memory::Owned(words) => bytemuck::cast_slice(words),
        };
        &bytes[..index(self.layout().size())]
    }

    /// The bytes as values, such as `f32`, `u16`, `[u8; 4]` or `half::f16`.
    ///
    /// It is an error if they are no whole number of `T`, or if `T` is aligned more strictly than they.
    pub fn as_slice<T: bytemuck::AnyBitPattern>(&self) -> Result<&[T]> {
        if self.bytes().is_empty() {
            return Ok(&[]);
        }
        bytemuck::try_cast_slice(self.bytes()).map_err(|cause| {
            let (name, bytes) = (std::any::type_name::<T>(), self.bytes().len());
            error!(
                InvalidOperation,
                "{bytes} bytes of pixels are no slice of {name} ({cause}); choose a type that fits {}",
                self.layout().ty()
            )
        })
    }

    /// Each row's pixels without skips or padding, in the layout's row order. For video, the Y plane's.
    pub fn rows(&self) -> impl DoubleEndedIterator<Item = &[u8]> + ExactSizeIterator {
        self.plane_rows(0)
    }

    /// The rows of one of [`Layout::planes`]; none if there is no such plane.
    pub fn plane_rows(&self, plane: usize) -> impl DoubleEndedIterator<Item = &[u8]> + ExactSizeIterator {
        let plane = self.layout().planes().get(plane).copied().unwrap_or(Plane::compact(0, 0, 0));
        (0..plane.rows).map(move |row| &self.bytes()[indices(plane.row(row))])
    }

    /// Where the pixels lie.
    pub fn layout(&self) -> &Layout {
        self.report.layout()
    }

    /// The route that ran, the bytes mapped and any statistics.
    pub fn report(&self) -> &Report {
        &self.report
    }

    /// Copies just the pixels into a slice with the same layout, and leaves its other bytes alone:
    /// `glReadnPixels` without blocking.
    pub fn copy_into(&self, destination: &mut [u8]) -> Result<()> {
        let layout = self.layout();
        check_room(layout, destination.len() as u64, 0)?;
        for plane in layout.written_planes() {
            crate::cpu::place::copy_plane(self.bytes(), &plane, destination, &plane, !layout.store.lsb_first);
        }
        Ok(())
    }

    /// Moves the pixels to ordinary memory, so that they can be kept and can outlive the device.
    #[must_use]
    pub fn into_owned(self) -> Self {
        match self.memory {
            Memory::Owned(_) => self,
            _ => Self {
                memory: Memory::Owned(bytemuck::pod_collect_to_vec(self.bytes())),
                report: self.report,
            },
        }
    }
}

impl AsRef<[u8]> for Pixels {
    fn as_ref(&self) -> &[u8] {
        self.bytes()
    }
}

impl fmt::Debug for Pixels {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Pixels").field("report", &self.report).finish_non_exhaustive()
    }
}

/// Checks that a destination of `size` bytes holds a layout that starts at `offset`.
pub(super) fn check_room(layout: &Layout, size: u64, offset: u64) -> Result<()> {
    let needed = if layout.size() == 0 { 0 } else { u128::from(offset) + u128::from(layout.size()) };
    ensure!(
        needed <= size.into(),
        InvalidOperation,
        "the read needs {needed} bytes and the destination has {size}; Request::layout gives the size to allocate"
    );
    Ok(())
}

/// A validated read into [`Pixels`], with nothing allocated yet.
pub(crate) struct PooledRead {
    job: Job,
    part: Part,
    /// The plain copy, where that is the route.
    copy: Option<Texels>,
}

impl PooledRead {
    pub fn new(engine: &Engine, source: &Source<'_>, request: &Request) -> Result<Self> {
        let caps = &engine.device.caps;
        let job = Job::new(caps, &source.description, request, Destination::Pooled, |plan| {
            caps.check_buffer_size("result", plan.layout.size())
        })?;
        let (plan, size) = (&job.plan, job.plan.layout.size());
        let (part, copy) = match job.route {
            Route::Cpu => (Part::new(caps, &job, plan.rows(), 0), None),
            Route::Copy => (Part::packed(plan, 0..0, Vec::new(), size), plain_copy(caps, plan, 0)),
            _ => (Part::packed(plan, plan.rows(), job.planes_at(0), size), None),
        };
        Ok(Self { job, part, copy })
    }

    /// The most pooled memory that it holds between being recorded and being dropped.
    pub fn footprint(&self, engine: &Engine) -> u64 {
        let packed_here = if self.job.route == Route::Cpu {
            engine.pool().size_class(self.job.plan.layout.size())
        } else {
            0
        };
        engine.pool().size_class(Staging::size_for(self.part.end)) + packed_here
    }

    pub fn ready<'a>(&self, engine: &'a Engine, source: &Source<'_>) -> Result<Ready<'a>> {
        let Self { job: Job { plan, route }, part, copy } = self;
        engine.ready(part.end, |recording, staging| {
            if *route != Route::Cpu && !plan.layout.is_dense() {
                recording.clear(staging, 0..plan.layout.size());
            }
            copy.iter().try_for_each(|copy| copy.record(recording, source, staging))?;
            part.gather(recording, source, plan, staging)
        })
    }

    pub fn record(
        self,
        engine: &Engine,
        source: &Source<'_>,
        encoder: &mut wgpu::CommandEncoder,
    ) -> Result<Pending<Pixels>> {
        let flight = self.ready(engine, source)?.record(encoder);
        let workers = engine.workers.clone();
        Ok(Pending::new(flight, move |staged| self.finish(staged, &workers)))
    }

    fn finish(self, staged: Mapped, workers: &Workers) -> Result<Pixels> {
        let Self { job, part, .. } = self;
        let (plan, pool) = (&job.plan, staged.pool());
        let (statistics, memory) = if job.route == Route::Cpu {
            let mut heap = pool.heap(plan.layout.size())?;
            if !plan.layout.is_dense() {
                heap.fill(0);
            }
            (part.write(plan, &staged, &mut heap, &job.planes_at(0), workers), Memory::Pooled(heap))
        } else {
            (part.statistics(plan, &staged), Memory::Mapped(staged))
        };
        Ok(Pixels { memory, report: Report::new(job, part.end, statistics) })
    }
}
