//! Real data that may not be committed: where it comes from, and where it is kept.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use sha2::{Digest, Sha256};

/// A folder of files, each with a known checksum and address.
#[derive(Debug)]
pub struct Store {
    folder: PathBuf,
    sources: Vec<Source>,
}

#[derive(Debug)]
struct Source {
    path: String,
    sha256: String,
    address: String,
}

impl Store {
    /// The files of `datasets/sources.txt`.
    pub fn open() -> Result<Self> {
        Self::from_list(xtask_launch::SOURCES)
    }

    /// The files of a list with a path, a SHA-256 and an address on each line. They are kept in
    /// `LLGP_DATA_DIR` if that is set, and otherwise in `datasets/`.
    pub fn from_list(list: &str) -> Result<Self> {
        let source = |line: &str| match line.split_whitespace().collect::<Vec<_>>()[..] {
            [path, sha256, address] => {
                Ok(Source { path: path.into(), sha256: sha256.into(), address: address.into() })
            }
            _ => bail!("expected a path, a checksum and an address in `{line}`"),
        };
        let sources = xtask_launch::entries(list).map(source).collect::<Result<_>>()?;
        Ok(Self { folder: xtask_launch::data_folder()?, sources })
    }

    /// Where the files are kept.
    pub fn folder(&self) -> &Path {
        &self.folder
    }

    /// Whether every file is there.
    pub fn is_complete(&self) -> bool {
        self.sources.iter().all(|source| self.folder.join(&source.path).is_file())
    }

    /// The contents of a listed file, once its checksum is seen to be right.
    pub fn read(&self, path: &str) -> Result<Vec<u8>> {
        const REMEDY: &str =
            "run `cargo xtask datasets`, or set LLGP_DATA_DIR to a folder that has it";
        let source = self.sources.iter().find(|source| source.path == path);
        let (source, file) =
            (source.with_context(|| format!("{path} is not listed"))?, self.folder.join(path));
        let bytes = std::fs::read(&file)
            .with_context(|| format!("cannot read {}; {REMEDY}", file.display()))?;
        ensure!(
            sha256(&bytes) == source.sha256,
            "{} has the wrong checksum; {REMEDY}",
            file.display()
        );
        Ok(bytes)
    }

    /// Fetches each file that is absent or damaged. Nothing is kept unless its checksum is right.
    pub fn download(&self, log: &mut dyn Write) -> Result<()> {
        let agent = ureq::Agent::config_builder()
            .timeout_global(Some(Duration::from_secs(120)))
            .build()
            .new_agent();
        for Source { path, sha256: expected, address } in &self.sources {
            if self.read(path).is_ok() {
                writeln!(log, "have     {path}")?;
                continue;
            }
            let bytes = agent
                .get(address)
                .call()
                .and_then(|mut response| response.body_mut().read_to_vec());
            let bytes = bytes.with_context(|| format!("cannot download {address}"))?;
            let found = sha256(&bytes);
            ensure!(
                found == *expected,
                "{address} has the checksum {found}, where {expected} is listed"
            );
            let file = self.folder.join(path);
            std::fs::create_dir_all(file.parent().unwrap_or(&self.folder))?;
            llgp::write_atomically(file, |file| file.write_all(&bytes))?;
            writeln!(log, "fetched  {path}")?;
        }
        Ok(writeln!(log, "All {} files are in {}.", self.sources.len(), self.folder.display())?)
    }
}

fn sha256(bytes: &[u8]) -> String {
    Sha256::digest(bytes).iter().map(|byte| format!("{byte:02x}")).collect()
}
