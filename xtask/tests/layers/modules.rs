//! A crate's tree of modules, and the paths that each one names outside its tests.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use proc_macro2::{Spacing, TokenStream, TokenTree};
use syn::visit::{self, Visit};
use syn::{Attribute, Item, UseTree};

/// The segments of a path. That of a module or of a definition starts below the crate's root.
pub type Segments = Vec<String>;

#[derive(Default)]
pub struct Module {
    /// As they are written, in `use` declarations and in code.
    pub paths: Vec<Segments>,
    /// The path that each imported name stands for.
    imports: BTreeMap<String, Segments>,
}

pub struct Crate(pub BTreeMap<Segments, Module>);

impl Crate {
    /// Reads the crate whose root is this file.
    pub fn read(root: &Path) -> Self {
        let mut this = Self(BTreeMap::new());
        this.add(Vec::new(), &parse(root), root.parent().unwrap());
        this
    }

    /// Adds a module, and its children, whose files are in `folder`.
    fn add(&mut self, name: Segments, items: &[Item], folder: &Path) {
        let mut module = Module::default();
        for item in items {
            let Item::Mod(child) = item else {
                module.visit_item(item);
                continue;
            };
            if !is_for_tests(&child.attrs) {
                let folder = folder.join(child.ident.to_string());
                let items = match &child.content {
                    Some((_, items)) => items.clone(),
                    None if folder.join("mod.rs").exists() => parse(&folder.join("mod.rs")),
                    None => parse(&folder.with_extension("rs")),
                };
                self.add([&name[..], &[child.ident.to_string()]].concat(), &items, &folder);
            }
        }
        self.0.insert(name, module);
    }

    /// Follows a path from a module, through any imports, to the module that defines its item.
    /// Returns that and the item's name, which is empty for a module itself. Names of other crates
    /// and of local variables end in the module where they were met.
    pub fn resolve(&self, from: &[String], path: &[String]) -> (Segments, String) {
        let Some((first, rest)) = path.split_first() else { return (from.to_vec(), String::new()) };
        let child = [from, &path[..1]].concat();
        match (first.as_str(), self.0[from].imports.get(first)) {
            ("crate", _) => self.resolve(&[], rest),
            ("self", _) => self.resolve(from, rest),
            ("super", _) => self.resolve(&from[..from.len() - 1], rest),
            // A function may be re-exported under the name of its module.
            (_, import)
                if self.0.contains_key(&child) && (import.is_none() || !rest.is_empty()) =>
            {
                self.resolve(&child, rest)
            }
            (_, Some(import)) if import[0] != *first => {
                self.resolve(from, &[import, rest].concat())
            }
            _ if self.0.contains_key(&child) => (child, first.clone()),
            _ => (from.to_vec(), first.clone()),
        }
    }
}

impl Module {
    fn import(&mut self, prefix: &[String], tree: &UseTree) {
        let join = |name: &syn::Ident| [prefix, &[name.to_string()]].concat();
        let (name, path) = match tree {
            UseTree::Path(path) => return self.import(&join(&path.ident), &path.tree),
            UseTree::Group(group) => {
                return group.items.iter().for_each(|tree| self.import(prefix, tree));
            }
            UseTree::Glob(_) => {
                let is_ours = ["crate", "self", "super"].contains(&prefix[0].as_str());
                assert!(!is_ours, "`use {}::*` hides what is used", prefix.join("::"));
                return self.paths.push(prefix.to_vec());
            }
            UseTree::Name(name) if name.ident == "self" => {
                (prefix[prefix.len() - 1].clone(), prefix.to_vec())
            }
            UseTree::Name(name) => (name.ident.to_string(), join(&name.ident)),
            UseTree::Rename(name) => (name.rename.to_string(), join(&name.ident)),
        };
        self.paths.push(path.clone());
        self.imports.insert(name, path);
    }
}

impl Visit<'_> for Module {
    fn visit_item(&mut self, item: &Item) {
        let attributes = match item {
            Item::Const(item) => &item.attrs[..],
            Item::Enum(item) => &item.attrs,
            Item::Fn(item) => &item.attrs,
            Item::Impl(item) => &item.attrs,
            Item::Macro(item) => &item.attrs,
            Item::Static(item) => &item.attrs,
            Item::Struct(item) => &item.attrs,
            Item::Trait(item) => &item.attrs,
            Item::Type(item) => &item.attrs,
            Item::Use(item) => &item.attrs,
            _ => &[],
        };
        if !is_for_tests(attributes) {
            visit::visit_item(self, item);
        }
    }

    fn visit_impl_item_fn(&mut self, method: &syn::ImplItemFn) {
        if !is_for_tests(&method.attrs) {
            visit::visit_impl_item_fn(self, method);
        }
    }

    fn visit_item_use(&mut self, item: &syn::ItemUse) {
        self.import(&[], &item.tree);
    }

    /// `pub(in path)` uses nothing.
    fn visit_visibility(&mut self, _: &syn::Visibility) {}

    /// A single name is either local, or was counted where it was imported.
    fn visit_path(&mut self, path: &syn::Path) {
        if path.segments.len() > 1 {
            self.paths.push(path.segments.iter().map(|part| part.ident.to_string()).collect());
        }
        visit::visit_path(self, path);
    }

    /// The arguments of macros and attributes are only tokens, among which paths are `a::b`.
    fn visit_token_stream(&mut self, tokens: &TokenStream) {
        let (mut paths, mut is_joined) = (Vec::<Segments>::new(), false);
        for token in tokens.clone() {
            match (&token, paths.last_mut()) {
                (TokenTree::Ident(name), Some(path)) if is_joined => path.push(name.to_string()),
                (TokenTree::Ident(name), _) => paths.push(vec![name.to_string()]),
                (TokenTree::Group(group), _) => self.visit_token_stream(&group.stream()),
                _ => {}
            }
            is_joined = matches!(token, TokenTree::Punct(mark)
                if mark.as_char() == ':' && (is_joined || mark.spacing() == Spacing::Joint));
        }
        self.paths.extend(paths.into_iter().filter(|path| path.len() > 1));
    }
}

fn parse(file: &Path) -> Vec<Item> {
    let text = fs::read_to_string(file).unwrap_or_else(|_| panic!("no {}", file.display()));
    syn::parse_file(&text).unwrap().items
}

fn is_for_tests(attributes: &[Attribute]) -> bool {
    let conditions = attributes.iter().filter(|attribute| attribute.path().is_ident("cfg"));
    conditions.filter_map(|cfg| cfg.parse_args::<syn::Ident>().ok()).any(|name| name == "test")
}
