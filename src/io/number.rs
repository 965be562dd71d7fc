//! Floats as programs write them, Fortran's among them.

/// A whole token as a float. Besides the usual forms it takes `1.5D+03` and `1.5-103`, where Fortran drops the letter
/// of a three-digit exponent.
pub(super) fn float(token: &[u8]) -> Option<f64> {
    let (value, used) = fast_float2::parse_partial::<f64, _>(token).ok()?;
    let exponent = match &token[used..] {
        [] => return Some(value),
        [b'D' | b'd', exponent @ ..] => exponent,
        exponent @ [b'+' | b'-', _, _, _] if token[..used].contains(&b'.') => exponent,
        _ => return None,
    };
    fast_float2::parse([&token[..used], b"e", exponent].concat()).ok()
}
