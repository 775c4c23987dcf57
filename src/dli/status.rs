//! Function codes and status codes.

use std::fmt;

/// A DL/I function.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Function {
    /// Get unique: the first match in the database.
    Gu,
    /// Get next.
    Gn,
    /// Get next within the parent.
    Gnp,
    /// GU, and hold the result for REPL or DLET.
    Ghu,
    /// GN, and hold the result.
    Ghn,
    /// GNP, and hold the result.
    Ghnp,
    /// Insert.
    Isrt,
    /// Replace what is held.
    Repl,
    /// Delete what is held, with its dependents.
    Dlet,
    /// Commit.
    Chkp,
    /// Commit.
    Sync,
    /// Back out to the last commit.
    Rolb,
}

impl Function {
    const ALL: [Self; 12] = {
        use Function::*;
        [Gu, Gn, Gnp, Ghu, Ghn, Ghnp, Isrt, Repl, Dlet, Chkp, Sync, Rolb]
    };

    /// The function with this code, which is in upper case and may be padded with blanks.
    pub fn from_code(code: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|function| function.code() == code.trim_end_matches(' '))
    }

    /// Its code, such as `GHU`.
    pub fn code(self) -> &'static str {
        match self {
            Self::Gu => "GU",
            Self::Gn => "GN",
            Self::Gnp => "GNP",
            Self::Ghu => "GHU",
            Self::Ghn => "GHN",
            Self::Ghnp => "GHNP",
            Self::Isrt => "ISRT",
            Self::Repl => "REPL",
            Self::Dlet => "DLET",
            Self::Chkp => "CHKP",
            Self::Sync => "SYNC",
            Self::Rolb => "ROLB",
        }
    }

    /// Whether it is GU, GN, GNP or one of their hold forms.
    pub fn is_get(self) -> bool {
        matches!(self, Self::Gu | Self::Gn | Self::Gnp) || self.holds()
    }

    /// Whether it ends the transaction. Such a call is made on the I/O PCB, and has no SSAs.
    pub fn is_system(self) -> bool {
        matches!(self, Self::Chkp | Self::Sync | Self::Rolb)
    }

    pub(super) fn holds(self) -> bool {
        matches!(self, Self::Ghu | Self::Ghn | Self::Ghnp)
    }
}

impl fmt::Display for Function {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.code())
    }
}

macro_rules! statuses {
    ($($name:ident $code:literal $meaning:literal,)*) => {
        /// The status code of a DL/I call.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum Status {
            $(#[doc = $meaning] $name,)*
        }

        impl Status {
            /// Every status that a call can give.
            pub const ALL: &[Self] = &[$(Self::$name),*];

            /// Its two characters.
            pub fn code(self) -> &'static str {
                match self { $(Self::$name => $code,)* }
            }

            /// What it means, in a few words.
            pub fn meaning(self) -> &'static str {
                match self { $(Self::$name => $meaning,)* }
            }
        }
    };
}

statuses! {
    Blank "  " "success",
    GA "GA" "success, at a higher level than before",
    GK "GK" "success, with another segment type at the same level",
    GB "GB" "the end of the database",
    GE "GE" "no segment matches",
    GP "GP" "no parent is established above that level",
    GL "GL" "command code Q lacks a class from A to J",
    II "II" "a twin has that unique key already",
    DA "DA" "the key, or a field that may not be replaced, was changed",
    DJ "DJ" "no segment is held",
    AB "AB" "no I/O area was given",
    AC "AC" "an SSA names a segment type that the PCB lacks, or is out of order",
    AD "AD" "the function is unknown",
    AH "AH" "ISRT needs an SSA",
    AJ "AJ" "an SSA is malformed, or qualified where it must not be",
    AK "AK" "an SSA names a field that it cannot use",
    AM "AM" "the PCB does not allow the call",
    NI "NI" "a unique secondary index has that key already",
    V1 "V1" "the length of a variable-length segment is out of range",
    LB "LB" "the segment is loaded already",
    LC "LC" "the key is below that of the twin loaded before",
    LD "LD" "the segment's parent is not the one loaded last",
    LE "LE" "the segment types are out of order",
}

impl Status {
    /// Whether it is blank, GA or GK.
    pub fn is_success(self) -> bool {
        matches!(self, Self::Blank | Self::GA | Self::GK)
    }
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.code())
    }
}

/// Why a call ends early: with a status for the program, or with an error.
#[derive(Debug)]
pub(super) enum Stop {
    Status(Status),
    /// A fault in an SSA, which a call answers with the status and `prepare` with the error.
    Ssa(Status, crate::Error),
    Error(crate::Error),
}

impl From<Status> for Stop {
    fn from(status: Status) -> Self {
        Self::Status(status)
    }
}

impl From<crate::Error> for Stop {
    fn from(error: crate::Error) -> Self {
        Self::Error(error)
    }
}

impl From<Stop> for crate::Error {
    fn from(stop: Stop) -> Self {
        match stop {
            Stop::Status(status) => Self::invalid(format!("status {status}: {}", status.meaning())),
            Stop::Ssa(_, error) | Stop::Error(error) => error,
        }
    }
}
