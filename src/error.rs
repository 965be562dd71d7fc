//! The one error type of the crate.

use std::fmt;
use std::path::{Path, PathBuf};

/// The result of every call that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What went wrong, for programs to match on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// An argument is out of range, or arguments do not fit together.
    InvalidArgument,
    /// A coordinate or a value is NaN or infinite.
    NotFinite,
    /// The Jacobian has no full rank at the point.
    Singular,
    /// An iteration did not reach its tolerance.
    NotConverged,
    /// The operating system refused to read or write.
    Io,
    /// A file is damaged, or is not of the expected format.
    Format,
    /// The input is well formed, but beyond what the library supports.
    Unsupported,
    /// Nodes and elements do not form a mesh.
    Mesh,
    /// An error of the calling program, from [`Error::other`].
    Other,
}

/// A place in a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Place {
    /// A line of a text file, counted from 1.
    Line(u64),
    /// An offset into a binary file, counted from 0.
    Byte(u64),
}

/// An error: its [kind](Self::kind), a message that names the cause and, where a file is at fault, the place.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug, PartialEq, Eq)]
struct Details {
    kind: ErrorKind,
    message: String,
    path: Option<PathBuf>,
    place: Option<Place>,
    subject: Option<Subject>,
}

/// The record of a mesh that an error is about, so that a reader can find its place.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Subject {
    /// The second node with this tag.
    RepeatedNode(u64),
    Element {
        dim: usize,
        tag: u64,
    },
}

impl Error {
    #[cold]
    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self(Box::new(Details { kind, message: message.into(), path: None, place: None, subject: None }))
    }

    /// An error of the calling program, so that [`agree`](crate::dist::Communicator::agree) can pass it to all ranks.
    pub fn other(cause: impl fmt::Display) -> Self {
        Self::new(ErrorKind::Other, cause.to_string())
    }

    pub(crate) fn argument(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::InvalidArgument, message)
    }

    pub(crate) fn at(mut self, place: Place) -> Self {
        self.0.place = Some(place);
        self
    }

    pub(crate) fn mesh(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Mesh, message)
    }

    pub(crate) fn about(mut self, subject: Subject) -> Self {
        self.0.subject = Some(subject);
        self
    }

    pub(crate) fn message(&self) -> &str {
        &self.0.message
    }

    pub(crate) fn subject(&self) -> Option<Subject> {
        self.0.subject
    }

    pub(crate) fn in_file(mut self, path: &Path) -> Self {
        self.0.path = Some(path.to_owned());
        self
    }

    /// The class of the failure.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The file at fault, if there is one.
    pub fn path(&self) -> Option<&Path> {
        self.0.path.as_deref()
    }

    /// The place of the fault in the file, if it has one.
    pub fn place(&self) -> Option<Place> {
        self.0.place
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(path) = self.path() {
            write!(f, "{}: ", path.display())?;
        }
        match self.place() {
            Some(Place::Line(line)) => write!(f, "line {line}: ")?,
            Some(Place::Byte(byte)) => write!(f, "byte {byte}: ")?,
            None => {}
        }
        f.write_str(&self.0.message)
    }
}

impl std::error::Error for Error {}

impl From<std::io::Error> for Error {
    fn from(error: std::io::Error) -> Self {
        Self::new(ErrorKind::Io, error.to_string())
    }
}

/// A count with its noun for a message. The noun is a plural in -s, which it loses for a count of one.
pub(crate) fn counted(count: u64, plural: &str) -> String {
    format!("{count} {}", plural.strip_suffix('s').filter(|_| count == 1).unwrap_or(plural))
}
