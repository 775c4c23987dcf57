//! Databases and their segment types. Segment codes count from 1 in hierarchic order.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::{Field, Senfld, Value, name};
use crate::Result;

/// A database's organisation: `ACCESS=`. Those that dlix runs are all stored alike.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "UPPERCASE")]
#[non_exhaustive]
pub enum Access {
    /// Direct, with hashed roots.
    Hdam,
    /// Direct, with indexed roots.
    Hidam,
    /// Partitioned HDAM.
    Phdam,
    /// Partitioned HIDAM.
    Phidam,
    /// Indexed sequential.
    Hisam,
    /// HISAM with roots only.
    Shisam,
    /// Sequential.
    Hsam,
    /// HSAM with roots only.
    Shsam,
    /// A primary or secondary index.
    Index,
    /// A secondary index of a partitioned database.
    Psindex,
    /// A view over logical relationships.
    Logical,
    /// A sequential file.
    Gsam,
    /// A Fast Path data entry database.
    Dedb,
    /// A Fast Path main storage database.
    Msdb,
}

impl Access {
    pub(super) const ALL: &[Self] = &[
        Self::Hdam,
        Self::Hidam,
        Self::Phdam,
        Self::Phidam,
        Self::Hisam,
        Self::Shisam,
        Self::Hsam,
        Self::Shsam,
        Self::Index,
        Self::Psindex,
        Self::Logical,
        Self::Gsam,
        Self::Dedb,
        Self::Msdb,
    ];

    /// The word in a deck, such as `HIDAM`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Hdam => "HDAM",
            Self::Hidam => "HIDAM",
            Self::Phdam => "PHDAM",
            Self::Phidam => "PHIDAM",
            Self::Hisam => "HISAM",
            Self::Shisam => "SHISAM",
            Self::Hsam => "HSAM",
            Self::Shsam => "SHSAM",
            Self::Index => "INDEX",
            Self::Psindex => "PSINDEX",
            Self::Logical => "LOGICAL",
            Self::Gsam => "GSAM",
            Self::Dedb => "DEDB",
            Self::Msdb => "MSDB",
        }
    }

    /// Whether the database is an index of another.
    pub fn is_index(self) -> bool {
        matches!(self, Self::Index | Self::Psindex)
    }

    /// Whether the database is partitioned (a HALDB).
    pub fn is_partitioned(self) -> bool {
        matches!(self, Self::Phdam | Self::Phidam | Self::Psindex)
    }
}

impl fmt::Display for Access {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// Where a new segment goes among twins with an equal key, or with none: `RULES=(,FIRST)`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum InsertRule {
    /// Before them.
    First,
    /// After them.
    #[default]
    Last,
    /// Before the current one, or else first.
    Here,
}

/// A database description: a tree of segment types, or an index of such a tree.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Dbd {
    pub(super) names: Vec<String>,
    pub(super) access: Access,
    pub(super) segments: Vec<Segm>,
    pub(super) xdflds: Vec<XdfldStatement>,
    pub(super) primary_index_of: Option<String>,
    pub(super) ci_size: Option<usize>,
    pub(super) overflow_ci_size: Option<usize>,
}

impl Dbd {
    /// Its name; for a shared index database, the name of its first member.
    pub fn name(&self) -> &str {
        self.names.first().map_or("", String::as_str)
    }

    /// Its one name, or the names of a shared index database's members, in segment order.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// Its organisation.
    pub fn access(&self) -> Access {
        self.access
    }

    /// Whether it is a primary or secondary index, and so holds no data of its own.
    pub fn is_index(&self) -> bool {
        self.access.is_index() || self.primary_index_of.is_some()
    }

    /// The HIDAM database whose primary index this is, if it is one.
    pub fn primary_index_of(&self) -> Option<&str> {
        self.primary_index_of.as_deref()
    }

    /// Its segment types, in hierarchic order.
    pub fn segments(&self) -> &[Segm] {
        &self.segments
    }

    /// The segment type of that name, or of that `EXTERNALNAME=`.
    pub fn segment(&self, name: &str) -> Result<&Segm> {
        let all = || self.segments.iter();
        let external = |segm: &&Segm| segm.has_external_name(name);
        let found =
            all().find(|segm| name::same(&segm.name, name)).or_else(|| all().find(external));
        found.ok_or_else(|| name::unknown("segment", name, self.name(), all().map(Segm::name)))
    }

    /// The segment type with that code.
    pub fn segment_by_code(&self, code: u8) -> Option<&Segm> {
        self.segments.get(usize::from(code).checked_sub(1)?)
    }

    /// The segment types from the root down to `segm`, which is the last.
    pub fn path<'a>(&'a self, segm: &'a Segm) -> Vec<&'a Segm> {
        let up = std::iter::successors(Some(segm), |segm| self.segment_by_code(segm.parent?));
        let mut path: Vec<_> = up.collect();
        path.reverse();
        path
    }

    /// Its XDFLD statements, in order, whether or not their index DBDs were given.
    pub fn xdfld_statements(&self) -> &[XdfldStatement] {
        &self.xdflds
    }

    /// The control interval size in bytes that it asks for; for an index, that of the KSDS.
    /// It need not be a power of two.
    pub fn ci_size(&self) -> Option<usize> {
        self.ci_size
    }

    /// The control interval size in bytes that it asks for its overflow data set.
    pub fn overflow_ci_size(&self) -> Option<usize> {
        self.overflow_ci_size
    }
}

/// A segment type.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Segm {
    pub(super) name: String,
    pub(super) external_name: Option<String>,
    pub(super) code: u8,
    pub(super) parent: Option<u8>,
    pub(super) level: u8,
    pub(super) children: Vec<u8>,
    pub(super) max_bytes: usize,
    pub(super) variable: bool,
    pub(super) fields: Vec<Field>,
    pub(super) statements: Vec<FieldStatement>,
    /// The key's place in `fields`.
    pub(super) key: Option<usize>,
    pub(super) unique: bool,
    pub(super) insert_rule: InsertRule,
    pub(super) concatenated_key_bytes: usize,
    pub(super) serial_bytes: usize,
}

impl Segm {
    /// The fixed layout that SENFLD statements give it: only their fields, each where they put it.
    pub(crate) fn projected(&self, senflds: &[Senfld]) -> Result<Self> {
        let moved = |senfld: &Senfld| {
            Ok(Field { offset: senfld.offset, ..self.field(&senfld.name)?.clone() })
        };
        let fields: Vec<_> = senflds.iter().map(moved).collect::<Result<_>>()?;
        Ok(Self {
            max_bytes: fields.iter().map(|field| field.range().end).max().unwrap_or(0),
            variable: false,
            key: self.key().and_then(|key| fields.iter().position(|field| field.name == key.name)),
            fields,
            ..self.clone()
        })
    }

    pub(crate) fn has_external_name(&self, given: &str) -> bool {
        self.external_name.iter().any(|it| name::same(it, given))
    }

    /// Its name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its number in the DBD, from 1.
    pub fn code(&self) -> u8 {
        self.code
    }

    /// The code of its parent; `None` for the root.
    pub fn parent(&self) -> Option<u8> {
        self.parent
    }

    /// Its level; the root's is 1.
    pub fn level(&self) -> u8 {
        self.level
    }

    /// The codes of its child types, in order.
    pub fn children(&self) -> &[u8] {
        &self.children
    }

    /// Its length, or its greatest length if that varies.
    pub fn max_bytes(&self) -> usize {
        self.max_bytes
    }

    /// Its least length. One that varies must hold its length field and its key.
    pub fn min_bytes(&self) -> usize {
        if self.variable {
            self.key().map_or(0, |key| key.range().end).max(2)
        } else {
            self.max_bytes
        }
    }

    /// Whether its length varies. Its data then starts with its length, as two big-endian bytes
    /// that count themselves.
    pub fn is_variable(&self) -> bool {
        self.variable
    }

    /// Its sequence field.
    pub fn key(&self) -> Option<&Field> {
        self.fields.get(self.key?)
    }

    /// Whether it has a key that no two twins share.
    pub fn has_unique_key(&self) -> bool {
        self.unique
    }

    /// Where a new segment goes among twins that its key does not tell apart.
    pub fn insert_rule(&self) -> InsertRule {
        self.insert_rule
    }

    /// The length of the keys from the root down to it.
    pub fn concatenated_key_bytes(&self) -> usize {
        self.concatenated_key_bytes
    }

    /// The length of its /SX field: 4, 8 in a partitioned database, or 0 if it has none.
    pub fn serial_bytes(&self) -> usize {
        self.serial_bytes
    }

    /// The fields that lie in its data, in the order defined. They may overlap.
    pub fn fields(&self) -> &[Field] {
        &self.fields
    }

    /// The field of that name, or of that `EXTERNALNAME=`.
    pub fn field(&self, name: &str) -> Result<&Field> {
        let all = || self.fields.iter();
        let external = |field: &&Field| field.external_name.iter().any(|it| name::same(it, name));
        let found = all().find(|field| field.is_named(name)).or_else(|| all().find(external));
        found.ok_or_else(|| name::unknown("field", name, &self.name, all().map(Field::name)))
    }

    /// All of its FIELD statements, with those for /SX, /CK and fields that have no bytes.
    pub fn field_statements(&self) -> &[FieldStatement] {
        &self.statements
    }

    /// Data of the greatest length, with every field absent (see [`Field::fill`]) and zeros
    /// where there is no field. Where fields overlap, the shorter wins, or else the first.
    pub fn blank(&self) -> Vec<u8> {
        let mut data = vec![0; self.max_bytes];
        let mut fields: Vec<_> = self.fields.iter().collect();
        fields.sort_by_key(|field| field.bytes);
        fields.iter().rev().for_each(|field| field.fill(&mut data));
        self.set_length(&mut data);
        data
    }

    /// Data with these values and the other fields absent. If the length varies, it is just
    /// enough for the key and the fields given.
    pub fn encode<'a, V: Into<Value>>(
        &self,
        values: impl IntoIterator<Item = (&'a str, V)>,
    ) -> Result<Vec<u8>> {
        let (mut data, mut length) = (self.blank(), self.min_bytes());
        for (name, value) in values {
            let field = self.field(name)?;
            field.write(&mut data, &value.into())?;
            length = length.max(field.range().end);
        }
        data.truncate(length);
        self.set_length(&mut data);
        Ok(data)
    }

    fn set_length(&self, data: &mut [u8]) {
        let length = data.len() as u16;
        if let (true, Some(front)) = (self.variable, data.first_chunk_mut()) {
            *front = length.to_be_bytes();
        }
    }
}

/// What a FIELD statement says, whether or not it names bytes of the segment.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FieldStatement {
    pub(super) name: String,
    pub(super) start: Option<usize>,
    pub(super) bytes: Option<usize>,
}

impl FieldStatement {
    /// `NAME=`, or `EXTERNALNAME=` where there is none.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// `START=`, which counts from 1, or the position that `RELSTART=` comes to.
    pub fn start(&self) -> Option<usize> {
        self.start
    }

    /// `BYTES=`.
    pub fn bytes(&self) -> Option<usize> {
        self.bytes
    }
}

/// The names in an XDFLD statement and its LCHILD.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct XdfldStatement {
    pub(super) name: String,
    pub(super) index_dbd: String,
    pub(super) target: String,
    pub(super) source: String,
}

impl XdfldStatement {
    /// The XDFLD's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The name of the index DBD.
    pub fn index_dbd(&self) -> &str {
        &self.index_dbd
    }

    /// The name of the target segment type.
    pub fn target(&self) -> &str {
        &self.target
    }

    /// The name of the source segment type.
    pub fn source(&self) -> &str {
        &self.source
    }
}
