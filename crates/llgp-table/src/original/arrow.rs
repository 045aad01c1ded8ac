//! The Arrow schema that pyarrow and polars keep in a file's metadata: a message in base 64.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use polars_arrow_format::ipc::planus::{Builder, ReadAsRoot};
use polars_arrow_format::ipc::{self, MessageHeader, MessageHeaderRef, MessageRef};

pub(crate) const KEY: &str = "ARROW:schema";
/// What a message begins with, before its length. Arrow before 0.15 left it out.
const CONTINUATION: [u8; 4] = [0xff; 4];

/// The fields that have no others within them, and can be read. A file is whole without any.
pub(crate) fn fields(encoded: &str) -> Option<Vec<ipc::Field>> {
    let bytes = BASE64_STANDARD.decode(encoded).ok()?;
    let message = bytes.strip_prefix(&CONTINUATION).unwrap_or(&bytes).get(4..)?;
    let header = MessageRef::read_as_root(message).ok()?.header().ok()??;
    let MessageHeaderRef::Schema(schema) = header else { return None };
    let is_flat = |field: &ipc::FieldRef<'_>| {
        field.children().is_ok_and(|children| children.is_none_or(|all| all.is_empty()))
    };
    let flat = schema.fields().ok()??.iter().flatten().filter(is_flat);
    Some(flat.filter_map(|field| field.try_into().ok()).collect())
}

pub(crate) fn encoded(fields: Vec<ipc::Field>, metadata: Vec<ipc::KeyValue>) -> String {
    let schema =
        ipc::Schema { fields: Some(fields), custom_metadata: Some(metadata), ..Default::default() };
    let message = ipc::Message {
        version: ipc::MetadataVersion::V5,
        header: Some(MessageHeader::Schema(schema.into())),
        ..Default::default()
    };
    let mut message = Builder::new().finish(message, None).to_vec();
    message.resize(message.len().next_multiple_of(8), 0);
    let length = (message.len() as u32).to_le_bytes();
    BASE64_STANDARD.encode([&CONTINUATION, &length, &message[..]].concat())
}
