//! What `set_user_data` refuses. The model shows what it does.

use dlix::{EntryId, Store, View};

use crate::school::{School, entries, pupil, refused};

fn first_entry(school: &School, view: &View) -> EntryId {
    view.entries(school.by_name).unwrap().next().unwrap().unwrap().id().unwrap()
}

#[test]
fn user_data_of_another_length_is_refused() {
    let school = School::new();
    school.enrol();
    let mut txn = school.store.transaction().unwrap();
    let entry = first_entry(&school, &txn);
    for data in ["", "x", "xyz"] {
        refused(txn.set_user_data(&entry, data), &["BYNAME", "2 bytes of user data"]);
    }
    txn.set_user_data(&entry, "xy").unwrap();
    assert_eq!(entries(&txn, school.by_name), ["ADA   Axy"]);
}

#[test]
fn an_id_that_outlived_its_entry_reaches_no_other() {
    let school = School::new();
    let [course, ada, _] = school.enrol();
    let entry = first_entry(&school, &school.store.snapshot());
    let mut txn = school.store.transaction().unwrap();
    txn.delete(ada).unwrap();
    txn.insert(school.pupil, Some(course), pupil(2, "ADA", 'B')).unwrap();
    refused(txn.set_user_data(&entry, "xy"), &["'ADA'", "BYNAME", "not there"]);
    assert_eq!(entries(&txn, school.by_name), ["ADA   B.."]);
    txn.rollback();

    let school = school.reopen(Store::options());
    let mut txn = school.store.transaction().unwrap();
    refused(txn.set_user_data(&entry, "xy"), &["earlier opening"]);
}
