//! A JSON object of fields to segment data.
//!
//! Every value given is in the result, or the object is refused: one field never silently
//! overwrites another that shares its bytes.

use std::borrow::Cow;
use std::cmp::Reverse;

use super::syntax;
use crate::schema::name::shown;
use crate::schema::{Field, FieldType, Segm, Value};
use crate::{Error, Result};

/// The length field at the front of a variable-length segment.
const LL_BYTES: usize = 2;

/// The data of a segment with the fields that a JSON object gives, such as `{"NAME":"JONES"}`.
///
/// Fields that are left out or `null` keep what they have in `base`, the data of a segment of the
/// same type. Without a base they are absent, as in [`Segm::blank`]. A variable-length segment
/// grows just enough for the fields given, unless one of them is its length field.
///
/// Names may be in any case. An unknown name, a value that does not fit, and overlapping fields
/// that disagree are errors.
pub fn read_fields(segm: &Segm, object: &str, base: Option<&[u8]>) -> Result<Vec<u8>> {
    let (blank, mut data) = (segm.blank(), vec![]);
    FieldValues::parse(segm, object)?.encode(Start { blank: &blank, base }, &mut data)?;
    Ok(data)
}

/// What the fields that are not given hold.
pub(crate) struct Start<'a> {
    /// [`Segm::blank`].
    pub(crate) blank: &'a [u8],
    pub(crate) base: Option<&'a [u8]>,
}

/// The values in an object, with a field before those that lie inside it.
pub(crate) struct FieldValues<'a> {
    segm: &'a Segm,
    values: Vec<FieldValue<'a>>,
}

impl<'a> FieldValues<'a> {
    pub(crate) fn parse(segm: &'a Segm, object: &'a str) -> Result<Self> {
        let members = syntax::object(object)?;
        let mut values: Vec<FieldValue<'_>> = Vec::with_capacity(members.len().min(256));
        for (name, text) in members {
            let field = segm.field(name.trim())?;
            if values.iter().any(|value| std::ptr::eq(value.field, field)) {
                return Err(Error::invalid(format!("field {} is given twice", field.name())));
            }
            values.extend(Given::parse(field, text)?.map(|given| FieldValue { field, given }));
        }
        values.sort_by_key(|value| (value.field.offset(), Reverse(value.field.bytes())));
        Ok(Self { segm, values })
    }

    /// Puts the segment's data in `data`.
    pub(crate) fn encode(&self, start: Start<'_>, data: &mut Vec<u8>) -> Result<()> {
        let mut length = self.segm.min_bytes();
        start.blank.clone_into(data);
        if let Some(base) = start.base {
            length = self.checked_length(base.len())?;
            data[..length].copy_from_slice(base);
        }
        let overlapping =
            self.values.windows(2).any(|pair| pair[0].field.range().end > pair[1].field.offset());
        for value in &self.values {
            // A number has several forms, and the one that is there already stays.
            if (overlapping || start.base.is_some()) && value.is_in(&data[..length])? {
                continue;
            }
            value.encode(&mut data[value.field.range()])?;
            length = length.max(value.field.range().end);
        }
        let gives_length = self.segm.is_variable()
            && self.values.first().is_some_and(|value| value.field.offset() < LL_BYTES);
        if gives_length {
            length = self.checked_length(u16::from_be_bytes([data[0], data[1]]).into())?;
        } else if self.segm.is_variable() {
            data[..LL_BYTES].copy_from_slice(&(length as u16).to_be_bytes());
        }
        data.truncate(length);
        if (overlapping || gives_length)
            && let Some(field) = self.first_not_in(data)?
        {
            let cause = match field.range().end > length {
                true => "ends past the length that the segment's first two bytes are given",
                false => "shares bytes with another field, and their values disagree",
            };
            return Err(Error::invalid(format!("field {} {cause}", field.name())));
        }
        Ok(())
    }

    /// The first field that has another value in `data`.
    pub(crate) fn first_not_in(&self, data: &[u8]) -> Result<Option<&'a Field>> {
        for value in &self.values {
            if !value.is_in(data)? {
                return Ok(Some(value.field));
            }
        }
        Ok(None)
    }

    fn checked_length(&self, length: usize) -> Result<usize> {
        let (name, min, max) = (self.segm.name(), self.segm.min_bytes(), self.segm.max_bytes());
        if (min..=max).contains(&length) {
            return Ok(length);
        }
        Err(Error::invalid(format!("a {name} segment cannot have a length of {length} bytes")))
    }
}

struct FieldValue<'a> {
    field: &'a Field,
    given: Given<'a>,
}

impl FieldValue<'_> {
    fn encode(&self, out: &mut [u8]) -> Result<()> {
        match &self.given {
            Given::Text(text) => self.field.encode_str_into(text, out),
            Given::Other(value) => self.field.encode_into(value, out),
        }
    }

    fn is_in(&self, data: &[u8]) -> Result<bool> {
        let field = self.field;
        let stored = data.get(field.offset()..data.len().min(field.range().end));
        if matches!(&self.given, Given::Other(Value::Hex(bytes)) if Some(&bytes[..]) == stored) {
            return Ok(true);
        }
        let mut bytes = vec![0; field.bytes()];
        self.encode(&mut bytes)?;
        Ok(match self.given {
            Given::Other(Value::Hex(_)) => stored == Some(&bytes),
            _ => stored == Some(&bytes) || field.read(data) == Some(field.decode(&bytes)),
        })
    }
}

enum Given<'a> {
    /// Text or a number, borrowed from the input as a rule.
    Text(Cow<'a, str>),
    Other(Value),
}

impl<'a> Given<'a> {
    fn parse(field: &Field, text: &'a str) -> Result<Option<Self>> {
        let (name, is_hex) = (field.name(), field.field_type() == FieldType::Hex);
        let refuse = |wanted: &str| {
            Error::invalid(format!("field {name} takes {wanted}, not {}", shown(text)))
        };
        let mut bytes = vec![];
        Ok(Some(match text.as_bytes().first() {
            Some(b'n') => return Ok(None),
            Some(b'"') if is_hex => {
                // Fewer digits might be meant as text, or as a number.
                if syntax::hex(name, text, &mut bytes).is_err() || bytes.len() != field.bytes() {
                    return Err(refuse(&format!("{} hex digits or a number", 2 * field.bytes())));
                }
                Self::Other(Value::Hex(bytes))
            }
            Some(b'"') => Self::Text(syntax::string(name, text)?),
            Some(b'-' | b'0'..=b'9') if is_hex => Self::Other(Value::Number(text.to_owned())),
            Some(b'-' | b'0'..=b'9') => Self::Text(text.into()),
            _ => match syntax::object(text).as_deref() {
                Ok([(member, digits)]) if member.eq_ignore_ascii_case("hex") => {
                    syntax::hex(name, digits, &mut bytes)?;
                    Self::Other(Value::Hex(bytes))
                }
                _ => return Err(refuse(r#"a string, a number or {"hex":"..."}"#)),
            },
        }))
    }
}
