//! Names come from files, and must not be able to command a terminal or to spoil a document.

use std::fmt::Display;

/// Whether it is a control character, sets the direction of the text after it, or is not allowed
/// in XML. All such are in the basic plane.
pub fn is_unprintable(character: char) -> bool {
    character.is_control()
        || matches!(character, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
        || matches!(character, '\u{fffe}' | '\u{ffff}')
}

/// One line, with a space for each character that is unprintable.
pub fn printable(text: impl Display) -> String {
    text.to_string().replace(is_unprintable, " ")
}
