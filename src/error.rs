//! The library's one error type.

use std::fmt;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;

/// The result of a call into this library.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a read failed. The message names the cause and the remedy.
///
/// A call that returns an error has recorded nothing and has left its destination as it was.
///
/// Where a file or a stream failed, [`source`](std::error::Error::source) is the [`std::io::Error`]:
///
/// ```
/// use std::error::Error as _;
/// use std::io;
///
/// fn reader_has_left(error: &wgpu_readback::Error) -> bool {
///     let cause = error.source().and_then(|source| source.downcast_ref::<io::Error>());
///     cause.is_some_and(|cause| cause.kind() == io::ErrorKind::BrokenPipe)
/// }
/// ```
///
/// Two errors are equal if their kinds and messages are.
#[derive(Clone, Debug)]
pub struct Error {
    kind: ErrorKind,
    message: String,
    /// The source is only ever read, so a panic cannot leave it half-changed.
    source: Option<Arc<AssertUnwindSafe<Box<dyn std::error::Error + Send + Sync>>>>,
    /// The limit, or the driver, that refused a shader. Another way may still serve the read.
    refused_by: Option<&'static str>,
}

const DRIVER: &str = "driver";
const COMPILER: &str = "compiler";

impl PartialEq for Error {
    fn eq(&self, other: &Self) -> bool {
        (self.kind, &self.message) == (other.kind, &other.message)
    }
}

impl Eq for Error {}

/// The broad cause of an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A number is out of range: `GL_INVALID_VALUE`.
    InvalidValue,
    /// A format or type is unknown or outside the profile: `GL_INVALID_ENUM`.
    InvalidEnum,
    /// The framebuffer is incomplete: `GL_INVALID_FRAMEBUFFER_OPERATION`.
    InvalidFramebufferOperation,
    /// The request, the source and the destination do not fit together: `GL_INVALID_OPERATION`.
    InvalidOperation,
    /// The read is valid, but this device, route or usage cannot serve it.
    Unsupported,
    /// The read is past a limit of the device, or past a budget.
    TooLarge,
    /// An allocation failed.
    OutOfMemory,
    /// The device was lost or destroyed.
    DeviceLost,
    /// The read's commands did not run: its encoder was dropped, is still unsubmitted, or was
    /// rejected by wgpu.
    NotSubmitted,
    /// A wait reached its time limit.
    TimedOut,
    /// A file or stream could not be written, or a stored picture could not be read.
    Io,
    /// [`Readback::close`](crate::Readback::close) was called before the result was taken.
    Closed,
    /// The pixels are not those of their stored picture, or there is none.
    Mismatch,
}

impl Error {
    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self { kind, message: message.into(), source: None, refused_by: None }
    }

    pub(crate) fn refusal(kind: ErrorKind, refused_by: &'static str, message: String) -> Self {
        Self { refused_by: Some(refused_by), ..Self::new(kind, message) }
    }

    /// The driver has failed at something that it claims to do.
    pub(crate) fn driver_fault(message: String) -> Self {
        Self::refusal(ErrorKind::Unsupported, DRIVER, message)
    }

    /// A shader is being compiled on another thread. No caller of the library ever gets this.
    pub(crate) fn not_compiled_yet() -> Self {
        Self::refusal(ErrorKind::Unsupported, COMPILER, String::new())
    }

    pub(crate) fn is_not_compiled_yet(&self) -> bool {
        self.refused_by == Some(COMPILER)
    }

    pub(crate) fn followed_by(self, sentence: fmt::Arguments<'_>) -> Self {
        Self { message: format!("{}. {sentence}", self.message), ..self }
    }

    /// Replaces the remedy, which is all that follows the message's first semicolon.
    pub(crate) fn with_remedy(self, remedy: &str) -> Self {
        let cause = self.message.split_once("; ").map_or(self.message.as_str(), |(cause, _)| cause);
        Self { message: format!("{cause}; {remedy}"), ..self }
    }

    pub(crate) fn about_file(self, name: impl fmt::Display) -> Self {
        self.followed_by(format_args!("That is the file {name}"))
    }

    pub(crate) fn refused_by(&self) -> Option<&'static str> {
        self.refused_by
    }

    #[cfg(any(feature = "_files", feature = "y4m", not(target_family = "wasm")))]
    pub(crate) fn caused_by(self, source: impl Into<Box<dyn std::error::Error + Send + Sync>>) -> Self {
        Self { source: Some(Arc::new(AssertUnwindSafe(source.into()))), ..self }
    }

    /// The broad cause.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// Whether the driver refused or skipped work that the device should be able to do. The kind is then
    /// [`Unsupported`](ErrorKind::Unsupported), as it is for what a device truly lacks.
    pub fn is_driver_fault(&self) -> bool {
        self.refused_by == Some(DRIVER)
    }

    /// What `glGetError` would return, such as `0x0502` for `GL_INVALID_OPERATION`.
    pub fn gl_code(&self) -> u32 {
        self.kind.gl().0
    }

    /// The name of [`gl_code`](Self::gl_code), such as `"GL_INVALID_OPERATION"`.
    pub fn gl_name(&self) -> &'static str {
        self.kind.gl().1
    }
}

impl ErrorKind {
    pub(crate) const fn gl(self) -> (u32, &'static str) {
        match self {
            Self::InvalidEnum => (0x0500, "GL_INVALID_ENUM"),
            Self::InvalidValue => (0x0501, "GL_INVALID_VALUE"),
            Self::InvalidOperation
            | Self::Unsupported
            | Self::NotSubmitted
            | Self::TimedOut
            | Self::Io
            | Self::Mismatch => (0x0502, "GL_INVALID_OPERATION"),
            Self::TooLarge | Self::OutOfMemory => (0x0505, "GL_OUT_OF_MEMORY"),
            Self::InvalidFramebufferOperation => (0x0506, "GL_INVALID_FRAMEBUFFER_OPERATION"),
            Self::DeviceLost | Self::Closed => (0x0507, "GL_CONTEXT_LOST"),
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        Some(&*self.source.as_ref()?.0)
    }
}

/// Builds an [`Error`] from a kind and a format string.
macro_rules! error {
    ($kind:ident, $($message:tt)+) => {
        $crate::Error::new($crate::ErrorKind::$kind, format!($($message)+))
    };
}

/// Returns an [`Error`] from the enclosing function.
macro_rules! bail {
    ($($error:tt)+) => {
        return Err($crate::error::error!($($error)+))
    };
}

/// Returns an [`Error`] from the enclosing function unless a condition holds.
macro_rules! ensure {
    ($condition:expr, $($error:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            $crate::error::bail!($($error)+);
        }
    };
}

pub(crate) use {bail, ensure, error};
