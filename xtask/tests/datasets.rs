//! `cargo xtask datasets`, against a server on loopback.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::path::Path;
use std::process::{Command, Output};
use std::sync::mpsc;

/// The SHA-256 of `abc`, from FIPS 180.
const ABC: &str = "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad";

/// Serves `abc` at `/good` and something else at `/bad`. Returns its address and the paths asked for.
fn serve() -> (String, mpsc::Receiver<String>) {
    let (listener, (sender, requests)) =
        (TcpListener::bind("127.0.0.1:0").unwrap(), mpsc::channel());
    let address = format!("http://{}", listener.local_addr().unwrap());
    std::thread::spawn(move || {
        for mut stream in listener.incoming().flatten() {
            let head: Vec<_> = BufReader::new(&stream)
                .lines()
                .map_while(Result::ok)
                .take_while(|line| !line.is_empty())
                .collect();
            let path = head[0].split(' ').nth(1).unwrap();
            let (status, body) = match path {
                "/good" => ("200 OK", "abc"),
                "/bad" => ("200 OK", "abd"),
                _ => ("404 Not Found", "abc"),
            };
            sender.send(path.to_owned()).unwrap();
            write!(
                stream,
                "HTTP/1.1 {status}\r\nContent-Length: 3\r\nConnection: close\r\n\r\n{body}"
            )
            .unwrap();
        }
    });
    (address, requests)
}

fn xtask(folder: &Path, arguments: &[&str]) -> Output {
    let mut command = Command::new(env!("CARGO_BIN_EXE_xtask"));
    command
        .args(arguments)
        .current_dir(folder)
        .env("LLGP_DATA_DIR", "data")
        .env("NO_PROXY", "127.0.0.1")
        .env("no_proxy", "127.0.0.1");
    command.output().unwrap()
}

fn download(folder: &Path, address: &str) -> Output {
    std::fs::write(folder.join("list"), format!("# a comment\nsome/file {ABC} {address}\n"))
        .unwrap();
    xtask(folder, &["datasets", "--sources", "list"])
}

#[test]
fn a_file_is_fetched_once_and_again_if_damaged() {
    let (folder, (address, requests)) = (tempfile::tempdir().unwrap(), serve());
    let file = folder.path().join("data/some/file");
    let fetches = || {
        assert!(download(folder.path(), &format!("{address}/good")).status.success());
        assert_eq!(std::fs::read(&file).unwrap(), b"abc");
        requests.try_iter().count()
    };
    assert_eq!((fetches(), fetches()), (1, 0));
    std::fs::write(&file, "ab").unwrap();
    assert_eq!(fetches(), 1);
}

#[test]
fn a_wrong_or_failed_download_is_not_kept() {
    let (folder, (address, _requests)) = (tempfile::tempdir().unwrap(), serve());
    for (path, cause) in [("bad", "has the checksum"), ("gone", "404")] {
        let output = download(folder.path(), &format!("{address}/{path}"));
        assert!(
            !output.status.success() && String::from_utf8_lossy(&output.stderr).contains(cause)
        );
        assert!(!folder.path().join("data/some/file").exists());
    }
}

#[test]
fn without_the_data_reproduce_says_how_to_get_it() {
    let output = xtask(tempfile::tempdir().unwrap().path(), &["reproduce", "fx2007"]);
    assert!(
        !output.status.success()
            && String::from_utf8_lossy(&output.stderr).contains("run `cargo xtask datasets`")
    );
}
