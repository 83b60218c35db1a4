//! Where results go: the standard streams, and files that appear whole or not at all.

use super::Refusal;
use super::draft::Draft;
use crate::data;
use crate::pipeline::{Built, Failure, Input};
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
        if let Some(world) = crate::ranks::world() {
            world.abort(super::MODEL_ERROR);
        }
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
    asked: PathBuf,
    /// With its links followed.
    path: PathBuf,
    flag: &'static str,
    pub extension: String,
}

impl Target {
    pub fn check(path: Option<&PathBuf>, flag: &'static str, extensions: &[&str]) -> Result<Option<Target>, Refusal> {
        let Some(path) = path else { return Ok(None) };
        let extension = path.extension().map_or(String::new(), |extension| extension.to_string_lossy().to_lowercase());
        if !extensions.contains(&extension.as_str()) {
            return Err(Refusal::Usage(format!("the file for {flag} must end in .{}", extensions.join(" or ."))));
        }
        // A link stays a link: it is the file behind it that is replaced.
        let target = Target { asked: path.clone(), path: resolved(path), flag, extension };
        match std::fs::metadata(&target.path) {
            Ok(found) if !found.is_file() => Err(target.failure(io::Error::other("it is not a plain file")).into()),
            Ok(found) if found.permissions().readonly() => {
                Err(target.failure(io::Error::other("it is read-only")).into())
            }
            _ => Ok(Some(target.draft().map(drop).map_err(|error| target.failure(error)).map(|()| target)?)),
        }
    }

    /// Refuses a target that is also another, or the model, or one of its data files.
    pub fn keep_apart(targets: &[Option<&Target>], model: &Path, input: &Input) -> Result<(), Failure> {
        let targets: Vec<&Target> = targets.iter().copied().flatten().collect();
        let data = if targets.is_empty() { Vec::new() } else { input.data_paths() };
        let model = if model == Path::new("-") { Path::new("/dev/stdin") } else { model };
        for (index, target) in targets.iter().enumerate() {
            target.spare(model, "the model")?;
            data.iter().try_for_each(|path| target.spare_data(path))?;
            targets[..index]
                .iter()
                .try_for_each(|other| target.spare(&other.asked, &format!("what {} writes", other.flag)))?;
        }
        Ok(())
    }

    fn spare_data(&self, path: &Path) -> Result<(), Failure> {
        data::files_of(path).unwrap_or_default().iter().try_for_each(|file| self.spare(file, "the model's data"))?;
        if !data::would_match(&resolved(path), &self.path) {
            return Ok(());
        }
        let message =
            format!("{} would become a part of {}, which is the model's data", self.asked.display(), path.display());
        Err(Failure::plain(message, format!("give {} a file that the pattern does not match", self.flag)))
    }

    /// An error if it would replace a file that holds this `content`.
    pub fn spare(&self, path: &Path, content: &str) -> Result<(), Failure> {
        // The test opens both files, and opening a pipe would wait for its writer.
        let is_linked = || path.is_file() && same_file::is_same_file(&self.path, path).unwrap_or(false);
        if self.path != resolved(path) && !is_linked() {
            return Ok(());
        }
        let message = format!("{} would overwrite {}, which holds {content}", self.flag, path.display());
        Err(Failure::plain(message, format!("give {} another file", self.flag)))
    }

    fn draft(&self) -> io::Result<Draft> {
        // The error itself would name the draft, which the user has never heard of.
        Draft::beside(&self.path).map_err(|error| match error.kind() {
            io::ErrorKind::NotFound => io::Error::other("its folder does not exist"),
            kind => kind.into(),
        })
    }

    fn failure(&self, error: io::Error) -> Failure {
        Failure::plain(
            format!("{} cannot be written: {error}", self.asked.display()),
            "choose a file in a folder that exists and that you may write to",
        )
    }

    pub fn write(&self, fill: impl FnOnce(&mut BufWriter<&mut File>) -> io::Result<()>) -> Result<(), Failure> {
        let whole = || {
            let mut draft = self.draft()?;
            let mut out = BufWriter::new(draft.file());
            fill(&mut out)?;
            out.into_inner()?.sync_all()?;
            if let Ok(old) = std::fs::metadata(&self.path) {
                draft.file().set_permissions(old.permissions())?;
            }
            draft.replace(&self.path)
        };
        whole().map_err(|error| self.failure(error))
    }

    /// Writes some text if a file was asked for.
    pub fn write_text(target: Option<&Target>, text: impl FnOnce() -> String) -> Result<(), Failure> {
        target.map_or(Ok(()), |target| target.write(|out| out.write_all(text().as_bytes())))
    }
}

/// The path with its links followed, even where the file at the end of them does not exist yet.
fn resolved(path: &Path) -> PathBuf {
    /// As many as Linux follows.
    const MOST_LINKS: usize = 40;
    let folder_of =
        |path: &Path| path.parent().filter(|own| *own != Path::new("")).unwrap_or(Path::new(".")).to_path_buf();
    let follow = |path: &PathBuf| Some(folder_of(path).join(path.read_link().ok()?));
    let end = std::iter::successors(Some(path.to_path_buf()), follow).take(MOST_LINKS).last().unwrap_or_default();
    folder_of(&end)
        .canonicalize()
        .ok()
        .zip(end.file_name())
        .map_or_else(|| end.clone(), |(folder, name)| folder.join(name))
}
