//! Numbers as short text. `unpack` in `page/data.js` reads them.

use std::collections::HashMap;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde_json::{Value, json};

/// The leading bytes of each f64, rounded: 3 keep almost four digits, and 4 keep six, at any size.
pub fn leading_bytes(values: &[f64], bytes: usize) -> Value {
    let half_of_the_rest = (1u64 << (64 - 8 * bytes)) >> 1;
    let rounded = |value: &f64| value.to_bits() + if value.is_finite() { half_of_the_rest } else { 0 };
    let packed = Vec::from_iter(values.iter().flat_map(|value| rounded(value).to_be_bytes().into_iter().take(bytes)));
    json!({ "bytes": bytes, "text": STANDARD.encode(packed) })
}

/// Exact where there are few different values, as with a parameter. Otherwise [`leading_bytes`].
pub fn column(values: &[f64], bytes: usize) -> Value {
    let (mut distinct, mut places, mut indices) = (Vec::new(), HashMap::new(), Vec::new());
    for value in values {
        indices.push(*places.entry(value.to_bits()).or_insert_with(|| {
            distinct.push(*value);
            (distinct.len() - 1) as u16
        }));
        if distinct.len() > (values.len() / 8).clamp(1, u16::MAX.into()) {
            return leading_bytes(values, bytes);
        }
    }
    let width = usize::from(distinct.len() > 1) + usize::from(distinct.len() > 256);
    let packed = Vec::from_iter(indices.iter().flat_map(|index| index.to_le_bytes().into_iter().take(width)));
    json!({ "distinct": leading_bytes(&distinct, 8), "count": values.len(), "bytes": width, "text": STANDARD.encode(packed) })
}
