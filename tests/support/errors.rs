//! Checks that a call fails, and tells the user why.

use curvgrid::{Error, ErrorKind};

#[track_caller]
pub fn fails<T>(result: Result<T, impl Into<Error>>, kind: ErrorKind, words: &str) {
    let Err(error) = result.map_err(Into::<Error>::into) else {
        panic!("it succeeded, but should fail with {words:?}")
    };
    assert_eq!(error.kind(), kind, "{error}");
    assert!(error.to_string().contains(words), "{words:?} is not in: {error}");
}

#[track_caller]
pub fn bad_argument<T>(result: Result<T, impl Into<Error>>, words: &str) {
    fails(result, ErrorKind::InvalidArgument, words);
}
