//! LMDB: integer keys, DUPSORT with fixed-size integer duplicates, append mode for the load, and its
//! default durability.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use heed::byteorder::NativeEndian;
use heed::types::{Bytes, U32, U64};
use heed::{Database, DatabaseFlags, Env, EnvOpenOptions, IntegerComparator, PutFlags, RoTxn};

use super::{Engine, Index, IndexEntries, Layout, Reader, course_key, course_of, student_key};
use crate::checksum::Checksum;
use crate::data::{Change, Key, Record, Text, text_of, trimmed};

type Long = U64<NativeEndian>;
type Int = U32<NativeEndian>;
type Duplicates<V> = Database<Bytes, V, heed::DefaultComparator, IntegerComparator>;

struct Lmdb {
    env: Env,
    layout: Layout,
    courses: Database<Long, Bytes, IntegerComparator>,
    /// The same as `courses` in the layout of one table.
    students: Database<Long, Bytes, IntegerComparator>,
    ids: Database<Int, Int, IntegerComparator>,
    names: Duplicates<Long>,
    titles: Duplicates<Int>,
}

pub fn open(folder: &Path, layout: Layout) -> Result<Box<dyn Engine>> {
    // SAFETY: nothing else opens or writes the folder, which is the benchmark's own.
    let env = unsafe { EnvOpenOptions::new().map_size(64 << 30).max_dbs(5).open(folder)? };
    let mut txn = env.write_txn()?;
    let integers = || env.database_options().key_comparator::<IntegerComparator>();
    let duplicates = || env.database_options().dup_sort_comparator::<IntegerComparator>();
    let flags = DatabaseFlags::DUP_SORT | DatabaseFlags::DUP_FIXED;
    let students = if layout == Layout::OneTable { "courses" } else { "students" };
    let lmdb = Lmdb {
        layout,
        courses: integers().types().name("courses").create(&mut txn)?,
        students: integers().types().name(students).create(&mut txn)?,
        ids: integers().types().name("ids").create(&mut txn)?,
        names: duplicates().types().flags(flags).name("names").create(&mut txn)?,
        titles: duplicates().types().flags(flags).name("titles").create(&mut txn)?,
        env: env.clone(),
    };
    txn.commit()?;
    Ok(Box::new(lmdb))
}

impl Lmdb {
    #[inline]
    fn course<'t>(&self, txn: &'t RoTxn, course: u32) -> Result<&'t [u8]> {
        self.courses.get(txn, &course_key(course))?.context("no such course")
    }

    fn student<'t>(&self, txn: &'t RoTxn, key: u64) -> Result<&'t [u8]> {
        self.students.get(txn, &key)?.context("no such student")
    }
}

impl Reader for Lmdb {
    fn root_get(&self, keys: &[Key], sum: &mut Checksum) -> Result<()> {
        let txn = self.env.read_txn()?;
        keys.iter()
            .try_for_each(|key| self.course(&txn, key.number).map(|course| sum.add_alone(course)))
    }

    fn unique_get(&self, ids: &[Key], sum: &mut Checksum) -> Result<()> {
        let txn = self.env.read_txn()?;
        for id in ids {
            let course = self.ids.get(&txn, &id.number)?.context("no such id")?;
            sum.add_alone(self.student(&txn, student_key(course, id.number))?);
        }
        Ok(())
    }

    fn duplicates(&self, index: Index, values: &[Text], sum: &mut Checksum) -> Result<()> {
        let txn = self.env.read_txn()?;
        for value in values.iter().map(trimmed) {
            match index {
                Index::Name => {
                    for entry in self.names.get_duplicates(&txn, value)?.into_iter().flatten() {
                        sum.add(self.course(&txn, course_of(entry?.1))?);
                    }
                }
                Index::Title => {
                    for entry in self.titles.get_duplicates(&txn, value)?.into_iter().flatten() {
                        sum.add(self.course(&txn, entry?.1)?);
                    }
                }
            }
            sum.end_group();
        }
        Ok(())
    }

    fn scan(&self, sum: &mut Checksum) -> Result<()> {
        let txn = self.env.read_txn()?;
        if self.layout == Layout::OneTable {
            for segment in self.courses.iter(&txn)? {
                sum.add_alone(segment?.1);
            }
            return Ok(());
        }
        let mut students = self.students.iter(&txn)?;
        let mut next = students.next().transpose()?;
        for course in self.courses.iter(&txn)? {
            let (key, course) = course?;
            sum.add_alone(course);
            while let Some((_, student)) =
                next.filter(|(other, _)| course_of(*other) == course_of(key))
            {
                sum.add_alone(student);
                next = students.next().transpose()?;
            }
        }
        Ok(())
    }

    fn index_scan(&self, sum: &mut Checksum) -> Result<()> {
        let txn = self.env.read_txn()?;
        for entry in self.names.iter(&txn)? {
            sum.add_in_turn(self.course(&txn, course_of(entry?.1))?);
        }
        Ok(())
    }

    fn key_and_name(&self, pairs: &[(Key, Text)], sum: &mut Checksum) -> Result<()> {
        let txn = self.env.read_txn()?;
        for (key, name) in pairs {
            // The duplicates are in order, and the course is read only if it is among them.
            for entry in self.names.get_duplicates(&txn, trimmed(name))?.into_iter().flatten() {
                let course = course_of(entry?.1);
                if course == key.number {
                    sum.add(self.course(&txn, course)?);
                }
                if course >= key.number {
                    break;
                }
            }
            sum.end_group();
        }
        Ok(())
    }
}

impl Engine for Lmdb {
    fn load(&mut self, records: &[Record]) -> Result<()> {
        let mut txn = self.env.write_txn()?;
        let entries = std::thread::scope(|scope| {
            let entries = scope.spawn(|| IndexEntries::of(records));
            for Record { key, course, students } in records {
                self.courses.put_with_flags(
                    &mut txn,
                    PutFlags::APPEND,
                    &course_key(key.number),
                    course,
                )?;
                for (id, student) in students {
                    let key = student_key(key.number, id.number);
                    self.students.put_with_flags(&mut txn, PutFlags::APPEND, &key, student)?;
                }
            }
            entries.join().ok().context("the sort panicked")
        })?;
        for (id, course) in &entries.ids {
            self.ids.put_with_flags(&mut txn, PutFlags::APPEND, id, course)?;
        }
        let mut last: &[u8] = &[];
        let mut flags = |key| {
            if std::mem::replace(&mut last, key) == key {
                PutFlags::APPEND_DUP
            } else {
                PutFlags::APPEND
            }
        };
        for &(name, student) in &entries.names {
            self.names.put_with_flags(&mut txn, flags(name), name, &student)?;
        }
        for &(title, course) in &entries.titles {
            self.titles.put_with_flags(&mut txn, flags(title), title, &course)?;
        }
        Ok(txn.commit()?)
    }

    fn commit(&mut self, changes: &[Change]) -> Result<()> {
        let mut txn = self.env.write_txn()?;
        for change in changes {
            let (Change::Insert { course, id, .. }
            | Change::Replace { course, id, .. }
            | Change::Delete { course, id }) = *change;
            let key = student_key(course.number, id.number);
            if let Change::Insert { .. } = change {
                self.course(&txn, course.number)?;
                self.ids.put_with_flags(
                    &mut txn,
                    PutFlags::NO_OVERWRITE,
                    &id.number,
                    &course.number,
                )?;
            } else {
                let old = *text_of(self.student(&txn, key)?);
                ensure!(self.names.delete_one_duplicate(&mut txn, trimmed(&old), &key)?);
            }
            if let Change::Insert { student, .. } | Change::Replace { student, .. } = change {
                self.students.put(&mut txn, &key, student)?;
                self.names.put(&mut txn, trimmed(text_of(student)), &key)?;
            } else {
                ensure!(
                    self.students.delete(&mut txn, &key)?
                        && self.ids.delete(&mut txn, &id.number)?
                );
            }
        }
        Ok(txn.commit()?)
    }

    fn checkpoint(&mut self) -> Result<()> {
        Ok(())
    }

    fn close(self: Box<Self>) -> Result<()> {
        self.env.prepare_for_closing().wait();
        Ok(())
    }
}
