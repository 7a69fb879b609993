//! Every test that goes through the public API, in one binary and on one shared device.
//!
//! wgpu's environment variables choose the adapter. Two more change the run:
//!
//! | Variable | Effect |
//! |---|---|
//! | `READBACK_TESTS=all` | the long tests run all their cases and seeds, not a fixed sample, and a test that lacks an outside program fails |
//! | `READBACK_ADAPTER_KIND=own` | reads take the routes and shaders for this adapter, not those for a real GPU |
//!
//! A test that needs one system has a `cfg`. A test that needs an outside program starts with `needs!`.

mod support;

mod buffers;
mod callbacks;
mod cameras;
mod capture;
mod cases;
mod closing;
mod color_options;
mod color_spaces;
mod command;
mod compressed;
mod concurrency;
mod cropping;
mod dataset;
mod destinations;
mod differential;
mod distance;
mod dither;
mod downlevel;
mod exhaustive;
mod faults;
mod file_formats;
mod freeing;
mod gl_front;
mod golden;
mod hardware;
mod host_callbacks;
mod host_textures;
mod imaging;
mod in_front;
mod inspect;
mod large;
mod lasso;
mod layers;
mod limits;
mod live;
mod manual;
mod measuring;
mod multisampled;
mod normals;
mod objects;
mod other_files;
mod padding;
mod passes;
mod pick;
mod pooling;
mod poster;
mod properties;
mod recorder;
mod resizing;
mod results;
mod saving;
mod sets;
mod sheets;
mod sources;
mod summary;
mod tap;
mod tensors;
mod tiles;
mod traffic;
mod video;
mod video_formats;
mod warnings;
mod write_modes;
#[cfg(unix)]
mod writers;
