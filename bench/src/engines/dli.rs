//! dlix through DL/I calls with prepared SSAs.

use anyhow::{Result, ensure};
use dlix::Store;
use dlix::dli::Function::{Gn, Gu};
use dlix::dli::{Session, Status};

use super::{Index, Reader};
use crate::checksum::Checksum;
use crate::data::{Key, Text};

const IN_KEY_ORDER: usize = 0;
const BY_ID: usize = 1;
const BY_NAME: usize = 2;
const BY_TITLE: usize = 3;

pub struct Dli<'a>(pub &'a Store);

impl Dli<'_> {
    fn start(&self) -> Result<(Session<'_>, Vec<u8>)> {
        Ok((Session::new(self.0, "READS")?, Vec::new()))
    }

    fn get_each(&self, pcb: usize, ssa: &str, keys: &[Key], sum: &mut Checksum) -> Result<()> {
        let (mut session, mut area) = self.start()?;
        let mut ssa = session.prepare(pcb, ssa)?;
        for key in keys {
            ssa.set_value(0, key.digits)?;
            ensure!(session.call(Gu, pcb, &mut area, &[&ssa])? == Status::Blank);
            sum.add_alone(&area);
        }
        Ok(())
    }
}

impl Reader for Dli<'_> {
    fn root_get(&self, keys: &[Key], sum: &mut Checksum) -> Result<()> {
        self.get_each(IN_KEY_ORDER, "COURSE(CODE=0)", keys, sum)
    }

    fn unique_get(&self, ids: &[Key], sum: &mut Checksum) -> Result<()> {
        self.get_each(BY_ID, "STUDENT(BYID=0)", ids, sum)
    }

    fn duplicates(&self, index: Index, values: &[Text], sum: &mut Checksum) -> Result<()> {
        let (mut session, mut area) = self.start()?;
        let (pcb, ssa) = match index {
            Index::Name => (BY_NAME, "COURSE(BYNAME=A)"),
            Index::Title => (BY_TITLE, "COURSE(BYTITLE=A)"),
        };
        let mut ssa = session.prepare(pcb, ssa)?;
        for value in values {
            ssa.set_value(0, value)?;
            let mut function = Gu;
            while session.call(function, pcb, &mut area, &[&ssa])? == Status::Blank {
                sum.add(&area);
                function = Gn;
            }
            sum.end_group();
        }
        Ok(())
    }

    fn scan(&self, sum: &mut Checksum) -> Result<()> {
        let (mut session, mut area) = self.start()?;
        while session.call(Gn, IN_KEY_ORDER, &mut area, &[])?.is_success() {
            sum.add_alone(&area);
        }
        Ok(())
    }

    fn index_scan(&self, sum: &mut Checksum) -> Result<()> {
        let (mut session, mut area) = self.start()?;
        let ssa = session.prepare(BY_NAME, "COURSE")?;
        while session.call(Gn, BY_NAME, &mut area, &[&ssa])?.is_success() {
            sum.add_in_turn(&area);
        }
        Ok(())
    }

    fn key_and_name(&self, pairs: &[(Key, Text)], sum: &mut Checksum) -> Result<()> {
        let (mut session, mut area) = self.start()?;
        let mut ssa = session.prepare(IN_KEY_ORDER, "COURSE(CODE=0&BYNAME=A)")?;
        for (key, name) in pairs {
            ssa.set_value(0, key.digits)?;
            ssa.set_value(1, name)?;
            if session.call(Gu, IN_KEY_ORDER, &mut area, &[&ssa])? == Status::Blank {
                sum.add(&area);
            }
            sum.end_group();
        }
        Ok(())
    }
}
