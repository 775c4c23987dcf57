//! dlix through its Rust API, with its default options.

use std::path::Path;

use anyhow::{Context, Result};
use dlix::schema::{Encoding, IndexBuilder, PcbBuilder, Schema, SegmentBuilder, SensegBuilder};
use dlix::{Database, SegmentType, Store};

use super::{Engine, Index, Layout, Reader};
use crate::checksum::Checksum;
use crate::data::{Change, Course, KEY_BYTES, Key, Record, Student, TEXT_BYTES, Text};

pub struct Dlix {
    pub store: Store,
    pub school: Database,
    pub course: SegmentType,
    pub student: SegmentType,
    pub by_id: dlix::Index,
    pub by_name: dlix::Index,
    by_title: dlix::Index,
}

fn schema() -> dlix::Result<Schema> {
    let student = SegmentBuilder::new("STUDENT")
        .key("ID", KEY_BYTES)
        .field("NAME", TEXT_BYTES)
        .bytes(size_of::<Student>())
        .index_with(IndexBuilder::new("BYID", ["ID"]).unique());
    let course = SegmentBuilder::new("COURSE")
        .key("CODE", KEY_BYTES)
        .field("TITLE", TEXT_BYTES)
        .bytes(size_of::<Course>())
        .index_with(IndexBuilder::new("BYNAME", ["NAME"]).source("STUDENT"))
        .index("BYTITLE", "TITLE")
        .child(student);
    let pcb = |root| PcbBuilder::new("SCHOOL", root).procopt("G");
    let pcbs = [
        pcb(SensegBuilder::new("COURSE").indices(["BYNAME"]).child(SensegBuilder::new("STUDENT"))),
        pcb(SensegBuilder::new("STUDENT")).procseq("BYID"),
        pcb(SensegBuilder::new("COURSE")).procseq("BYNAME"),
        pcb(SensegBuilder::new("COURSE")).procseq("BYTITLE"),
    ];
    Schema::builder()
        .encoding(Encoding::Cp037)
        .database("SCHOOL", course)
        .psb("READS", pcbs)
        .build()
}

pub fn open(folder: &Path, _: Layout) -> Result<Box<dyn Engine>> {
    Ok(Box::new(Dlix::open(folder)?))
}

impl Dlix {
    pub fn open(folder: &Path) -> Result<Self> {
        let is_new = folder.read_dir()?.next().is_none();
        let store = if is_new { Store::create(folder, &schema()?)? } else { Store::open(folder)? };
        Ok(Self {
            school: store.database("SCHOOL")?,
            course: store.segment_type("SCHOOL", "COURSE")?,
            student: store.segment_type("SCHOOL", "STUDENT")?,
            by_id: store.index("SCHOOL", "BYID")?,
            by_name: store.index("SCHOOL", "BYNAME")?,
            by_title: store.index("SCHOOL", "BYTITLE")?,
            store,
        })
    }
}

impl Reader for Dlix {
    fn root_get(&self, keys: &[Key], sum: &mut Checksum) -> Result<()> {
        let view = self.store.snapshot();
        for key in keys {
            sum.add_alone(view.root(self.course, key.digits)?.context("no such course")?.data());
        }
        Ok(())
    }

    fn unique_get(&self, ids: &[Key], sum: &mut Checksum) -> Result<()> {
        let view = self.store.snapshot();
        for id in ids {
            sum.add_alone(
                view.find_first(self.by_id, id.digits)?.context("no such student")?.data(),
            );
        }
        Ok(())
    }

    fn duplicates(&self, index: Index, values: &[Text], sum: &mut Checksum) -> Result<()> {
        let view = self.store.snapshot();
        let index = match index {
            Index::Name => self.by_name,
            Index::Title => self.by_title,
        };
        for value in values {
            for course in view.find(index, value)? {
                sum.add(course?.data());
            }
            sum.end_group();
        }
        Ok(())
    }

    fn scan(&self, sum: &mut Checksum) -> Result<()> {
        for segment in self.store.snapshot().scan(self.school)? {
            sum.add_alone(segment?.data());
        }
        Ok(())
    }

    fn index_scan(&self, sum: &mut Checksum) -> Result<()> {
        for course in self.store.snapshot().targets(self.by_name)? {
            sum.add_in_turn(course?.data());
        }
        Ok(())
    }

    fn key_and_name(&self, pairs: &[(Key, Text)], sum: &mut Checksum) -> Result<()> {
        let view = self.store.snapshot();
        for (key, name) in pairs {
            if let Some(course) = view.root_with(self.course, key.digits, self.by_name, name)? {
                sum.add(course.data());
            }
            sum.end_group();
        }
        Ok(())
    }
}

impl Engine for Dlix {
    fn load(&mut self, records: &[Record]) -> Result<()> {
        let segments = records.iter().flat_map(|record| {
            let students = record.students.iter().map(|(_, student)| (self.student, &student[..]));
            [(self.course, &record.course[..])].into_iter().chain(students)
        });
        self.store.load(self.school).segments(segments)?;
        Ok(())
    }

    fn commit(&mut self, changes: &[Change]) -> Result<()> {
        let mut txn = self.store.transaction()?;
        for change in changes {
            let student = |id: &Key| {
                anyhow::Ok(txn.find_first(self.by_id, id.digits)?.context("no such student")?.id())
            };
            match change {
                Change::Insert { course, student, .. } => {
                    let course =
                        txn.root(self.course, course.digits)?.context("no such course")?.id();
                    txn.insert(self.student, Some(course), student)?;
                }
                Change::Replace { id, student: new, .. } => txn.replace(student(id)?, new)?,
                Change::Delete { id, .. } => txn.delete(student(id)?)?,
            }
        }
        Ok(txn.commit()?)
    }

    fn checkpoint(&mut self) -> Result<()> {
        Ok(self.store.checkpoint()?)
    }

    fn close(self: Box<Self>) -> Result<()> {
        Ok(self.store.close()?)
    }
}
