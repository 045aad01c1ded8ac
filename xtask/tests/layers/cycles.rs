//! No module uses a sibling that uses it in turn, at any depth of any crate.
//!
//! A module counts with all that is inside it. What a parent defines itself, its children may use.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::fs;
use std::path::Path;

use crate::modules::Crate;
use crate::{folder, name, packages, root};

/// For each module, the siblings that it uses, and the uses that make each edge.
type Graph = BTreeMap<String, BTreeMap<String, BTreeSet<String>>>;

fn graph(tree: &Crate) -> Graph {
    let mut graph = Graph::new();
    for (user, module) in &tree.0 {
        for (owner, item) in module.paths.iter().map(|path| tree.resolve(user, path)) {
            if let Some(fork) = user.iter().zip(&owner).position(|(a, b)| a != b) {
                let [from, to] = [user, &owner].map(|module| module[..=fork].join("::"));
                let usage = format!("{} uses {}::{item}", user.join("::"), owner.join("::"));
                let usage = usage.trim_end_matches(':').to_owned();
                graph.entry(from).or_default().entry(to).or_default().insert(usage);
            }
        }
    }
    graph
}

/// The shortest way from a module back to itself, with that module at both ends.
fn shortest_cycle<'a>(graph: &'a Graph, start: &'a str) -> Option<Vec<&'a str>> {
    let (mut ways, mut seen) = (VecDeque::from([vec![start]]), BTreeSet::new());
    while let Some(way) = ways.pop_front() {
        for next in graph.get(way[way.len() - 1]).into_iter().flat_map(BTreeMap::keys) {
            let way = [&way[..], &[next]].concat();
            if next == start {
                return Some(way);
            } else if seen.insert(next) {
                ways.push_back(way);
            }
        }
    }
    None
}

/// Describes a shortest cycle through each module that is on any, in the crate with this root.
fn cycles(root: &Path) -> Vec<String> {
    let (graph, mut seen) = (graph(&Crate::read(root)), BTreeSet::new());
    let cycles = graph.keys().filter_map(|module| shortest_cycle(&graph, module));
    let describe = |cycle: Vec<&str>| {
        let uses = cycle.windows(2).flat_map(|edge| &graph[edge[0]][edge[1]]);
        uses.fold(cycle.join(" -> "), |text, usage| text + "\n    " + usage)
    };
    cycles.filter(|cycle| seen.insert(BTreeSet::from_iter(cycle.clone()))).map(describe).collect()
}

#[test]
fn no_crate_has_a_cycle_among_its_modules() {
    let (packages, mut found) = (packages(), Vec::new());
    let crates = packages.iter().map(|package| (name(package), folder(package)));
    for (name, folder) in crates.chain([("xtask", root().join("xtask"))]) {
        let roots = ["src/lib.rs", "src/main.rs"].map(|file| folder.join(file));
        let cycles = roots.iter().filter(|root| root.exists()).flat_map(|root| cycles(root));
        found.extend(cycles.map(|cycle| format!("{name}: {cycle}")));
    }
    assert!(found.is_empty(), "\n{}", found.join("\n"));
}

fn cycles_in(source: &str) -> Vec<String> {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, source).unwrap();
    cycles(file.path())
}

#[test]
fn a_cycle_is_found_at_any_depth_and_inside_macros() {
    let source = "mod top {
        mod a { use super::b::{self, B}; }
        mod b { mod inner { fn f() { crate::top::c::g() } } }
        mod c { fn g() { vec![S { field: super::a::A }]; } }
    }";
    let expected = "top::a -> top::b -> top::c -> top::a
    top::a uses top::b
    top::a uses top::b::B
    top::b::inner uses top::c::g
    top::c uses top::a::A";
    assert_eq!(cycles_in(source), [expected]);
}

#[test]
fn a_cycle_is_found_behind_re_exports() {
    let source = "pub use a::A as Renamed; pub use self::b::B;
        mod a { use crate::B; pub struct A; }
        mod b { pub use inner::B; mod inner { pub struct B(crate::Renamed); } }";
    let expected = "a -> b -> a\n    a uses b::inner::B\n    b::inner uses a::A";
    assert_eq!(cycles_in(source), [expected]);
}

#[test]
fn tests_comments_and_the_items_of_a_parent_make_no_cycle() {
    let source = "struct Parent(a::A, b::B);
        mod a { use crate::{Parent, b::B}; }
        mod b {
            /// See [`crate::a::A`].
            struct B(super::Parent);
            impl B { #[cfg(test)] fn f(_: crate::a::A) {} }
            #[cfg(test)] use crate::a::A;
            #[cfg(test)] mod tests { use crate::a::A; }
        }";
    assert_eq!(cycles_in(source), [""; 0]);
}
