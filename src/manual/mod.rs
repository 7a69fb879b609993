//! The manual. Begin with [`start`], and look in [`troubleshooting`] when a picture comes out wrong.

/// Makes a module of each page in `docs/`.
///
/// The pages link to one another by reference. Of two definitions of a link the first holds, so those in `links.md`
/// lead to these modules in place of the files.
macro_rules! pages {
    ($($page:ident),+) => {$(
        #[doc = include_str!("links.md")]
        #[doc = include_str!(concat!("../../docs/", stringify!($page), ".md"))]
        pub mod $page {}
    )+};
}

pages!(
    start,
    troubleshooting,
    hosts,
    capture,
    saving,
    color,
    video,
    encoders,
    datasets,
    posters,
    tensors,
    picking,
    depth,
    debugging,
    testing,
    sources,
    formats,
    transfer,
    porting,
    performance,
    platforms,
    verify,
    hardware,
    architecture
);

#[cfg(doctest)]
#[doc = include_str!("../../README.md")]
mod readme {}
