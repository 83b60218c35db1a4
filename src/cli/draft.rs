//! A file that takes another's place once it is whole.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use tempfile::NamedTempFile;

const PREFIX: &str = ".pdace-";

pub enum Draft {
    /// It has no name yet in this folder, so a process that is killed leaves nothing behind.
    Unnamed(File, PathBuf),
    Named(NamedTempFile),
}

impl Draft {
    /// In the folder of the `path`. Made by hand, it gets the permissions of any new file.
    pub fn beside(path: &Path) -> io::Result<Draft> {
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        match unnamed::create(folder) {
            Some(file) => Ok(Draft::Unnamed(file, folder.to_path_buf())),
            None => {
                tempfile::Builder::new().prefix(PREFIX).make_in(folder, |path| File::create_new(path)).map(Draft::Named)
            }
        }
    }

    pub fn file(&mut self) -> &mut File {
        match self {
            Draft::Unnamed(file, _) => file,
            Draft::Named(named) => named.as_file_mut(),
        }
    }

    /// Whoever reads the `path` finds the old file or this one, and never a part of either.
    pub fn replace(self, path: &Path) -> io::Result<()> {
        let named = match self {
            Draft::Named(named) => named.into_temp_path(),
            Draft::Unnamed(file, folder) => tempfile::Builder::new()
                .prefix(PREFIX)
                .make_in(folder, |name| unnamed::link(&file, name))?
                .into_temp_path(),
        };
        Ok(named.persist(path)?)
    }
}

#[cfg(target_os = "linux")]
mod unnamed {
    use rustix::fs::{AtFlags, CWD, Mode, OFlags, linkat, open};
    use std::fs::File;
    use std::os::fd::AsRawFd;
    use std::path::{Path, PathBuf};

    /// The only way to such a file.
    fn by_descriptor(file: &File) -> PathBuf {
        format!("/proc/self/fd/{}", file.as_raw_fd()).into()
    }

    /// Not every file system can do this.
    pub fn create(folder: &Path) -> Option<File> {
        let created = open(folder, OFlags::TMPFILE | OFlags::WRONLY | OFlags::CLOEXEC, Mode::from_raw_mode(0o666));
        created.ok().map(File::from).filter(|file| by_descriptor(file).exists())
    }

    pub fn link(file: &File, name: &Path) -> std::io::Result<()> {
        Ok(linkat(CWD, by_descriptor(file), CWD, name, AtFlags::SYMLINK_FOLLOW)?)
    }
}

#[cfg(not(target_os = "linux"))]
mod unnamed {
    use std::fs::File;
    use std::path::Path;

    pub fn create(_: &Path) -> Option<File> {
        None
    }

    pub fn link(_: &File, _: &Path) -> std::io::Result<()> {
        Err(std::io::ErrorKind::Unsupported.into())
    }
}
