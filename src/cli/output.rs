//! Where results go: the standard streams, and files that appear whole or not at all.

use super::Refusal;
use crate::pipeline::{Built, Failure};
use crate::report::diagnostics;
use std::fs::File;
use std::io::{self, BufWriter, IsTerminal, Write};
use std::path::{Path, PathBuf};

/// A reader that has gone away is no error.
pub fn print(text: &str) {
    let mut out = io::stdout().lock();
    if let Err(error) = out.write_all(text.as_bytes()).and_then(|()| out.flush())
        && error.kind() != io::ErrorKind::BrokenPipe
    {
        print_error(&format!("error: the result could not be printed: {error}\n"));
        std::process::exit(i32::from(super::MODEL_ERROR));
    }
}

pub fn print_error(text: &str) {
    io::stderr().write_all(text.as_bytes()).ok();
}

pub fn wants_colour() -> bool {
    io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
}

/// The warnings of a model that compiled, and unless `quiet` its notes.
pub fn print_diagnostics(built: &Built, quiet: bool) {
    let mut shown = built.diagnostics.clone();
    shown.retain(|diagnostic| !quiet || diagnostic.severity != crate::diagnostic::Severity::Note);
    print_error(&diagnostics::render(&shown, &built.sources, wants_colour()));
}

/// A file that was found writable before the work began.
pub struct Target {
    path: PathBuf,
    pub extension: String,
}

impl Target {
    pub fn check(path: Option<&PathBuf>, flag: &str, extensions: &[&str]) -> Result<Option<Target>, Refusal> {
        let Some(path) = path else { return Ok(None) };
        let extension = path.extension().map_or(String::new(), |extension| extension.to_string_lossy().to_lowercase());
        if !extensions.contains(&extension.as_str()) {
            return Err(Refusal::Usage(format!("the file for {flag} must end in .{}", extensions.join(" or ."))));
        }
        // A link stays a link: it is the file behind it that is replaced.
        let target = Target { path: path.canonicalize().unwrap_or_else(|_| path.clone()), extension };
        match std::fs::metadata(&target.path) {
            Ok(found) if !found.is_file() => Err(target.failure(io::Error::other("it is not a plain file")).into()),
            Ok(found) if found.permissions().readonly() => {
                Err(target.failure(io::Error::other("it is read-only")).into())
            }
            _ => Ok(Some(target.draft().map(drop).map_err(|error| target.failure(error)).map(|()| target)?)),
        }
    }

    fn draft(&self) -> io::Result<tempfile::NamedTempFile> {
        let folder = self.path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        // Made by hand, it gets the permissions of any new file.
        let draft = tempfile::Builder::new().prefix(".pdace-").make_in(folder, |path| File::create_new(path));
        draft.map_err(|error| error.kind().into())
    }

    fn failure(&self, error: io::Error) -> Failure {
        Failure::plain(
            format!("{} cannot be written: {error}", self.path.display()),
            "choose a file in a folder that exists and that you may write to",
        )
    }

    pub fn write(&self, fill: impl FnOnce(&mut BufWriter<&mut File>) -> io::Result<()>) -> Result<(), Failure> {
        let whole = || {
            let mut draft = self.draft()?;
            let mut out = BufWriter::new(draft.as_file_mut());
            fill(&mut out)?;
            out.into_inner()?.sync_all()?;
            if let Ok(old) = std::fs::metadata(&self.path) {
                draft.as_file().set_permissions(old.permissions())?;
            }
            draft.persist(&self.path).map(drop).map_err(|error| error.error)
        };
        whole().map_err(|error| self.failure(error))
    }

    /// Writes some text if a file was asked for.
    pub fn write_text(target: Option<&Target>, text: impl FnOnce() -> String) -> Result<(), Failure> {
        target.map_or(Ok(()), |target| target.write(|out| out.write_all(text().as_bytes())))
    }
}
