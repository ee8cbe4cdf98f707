//! Maps the name of a character encoding, or any of its aliases, to an encoding that can be decoded.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

/// For each encoding, its IANA aliases and code pages, in lower case and without punctuation.
#[rustfmt::skip]
const ALIASES: &[(&str, &str)] = &[
    ("us-ascii", "ascii us ansix341968 ansix341986 isoir6 iso646us iso646irv1991 csascii 367 20127"),
    ("iso-8859-1", "iso885911987 isoir100 latin1 l1 csisolatin1 819 28591"),
    ("iso-8859-2", "iso885921987 isoir101 latin2 l2 csisolatin2 912 28592"),
    ("iso-8859-3", "iso885931988 isoir109 latin3 l3 csisolatin3 913 28593"),
    ("iso-8859-4", "iso885941988 isoir110 latin4 l4 csisolatin4 914 28594"),
    ("iso-8859-5", "iso885951988 isoir144 cyrillic csisolatincyrillic 915 28595"),
    ("iso-8859-6", "iso885961987 isoir127 ecma114 asmo708 arabic csisolatinarabic 1089 28596"),
    ("iso-8859-6", "iso88596e csiso88596e iso88596i csiso88596i"),
    ("iso-8859-7", "iso885971987 isoir126 elot928 ecma118 greek greek8 csisolatingreek 813 28597"),
    ("iso-8859-8", "iso885981988 isoir138 hebrew csisolatinhebrew iso88598e csiso88598e 916 28598"),
    ("iso-8859-8-i", "csiso88598i 38598"),
    ("iso-8859-9", "iso885991989 isoir148 latin5 l5 csisolatin5 920 28599"),
    ("iso-8859-10", "iso8859101992 isoir157 latin6 l6 csisolatin6"),
    ("iso-8859-13", "isoir179 latin7 l7 csiso885913 921 28603"),
    ("iso-8859-14", "iso8859141998 isoir199 latin8 l8 isoceltic csiso885914"),
    ("iso-8859-15", "isoir203 latin9 l9 csiso885915 923 28605"),
    ("iso-8859-16", "iso8859162001 isoir226 latin10 l10 csiso885916"),
    ("utf-8", "csutf8 65001"),
    ("utf-16", "csutf16 iso10646ucs2 csunicode ucs2"),
    ("utf-16le", "csutf16le 1200"),
    ("utf-16be", "csutf16be 1201"),
    ("ibm866", "866"),
    ("koi8-r", "cskoi8r 878 20866"),
    ("koi8-u", "cskoi8u 21866"),
    ("macintosh", "mac macroman csmacintosh 10000"),
    ("x-mac-cyrillic", "maccyrillic 10007"),
    ("windows-874", "tis620 cstis620 iso885911 874"),
    ("gbk", "csgbk gb2312 csgb2312 gb231280 isoir58 chinese csiso58gb231280 euccn 936"),
    ("gb18030", "csgb18030 54936"),
    ("big5", "csbig5 big5hkscs csbig5hkscs 950"),
    ("euc-jp", "extendedunixcodepackedformatforjapanese cseucpkdfmtjapanese 20932 51932"),
    ("iso-2022-jp", "csiso2022jp 50220"),
    ("shift_jis", "sjis mskanji csshiftjis windows31j cswindows31j 932"),
    ("euc-kr", "cseuckr ksc56011987 ksc56011989 ksc5601 isoir149 korean csksc56011987 uhc 949 51949"),
];

/// The prefixes that a code page's number may have in a label, as in "cp1252".
const CODE_PAGE_PREFIXES: [&str; 7] = ["cp", "ibm", "csibm", "windows", "cswindows", "win", "ms"];

/// A character encoding.
///
/// ASCII and ISO 8859-1 have their own variants, because encoding_rs treats both as windows-1252.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Charset {
    Utf8,
    Ascii,
    Latin1,
    Other(&'static Encoding),
}

/// Converts a label to lower case and removes its punctuation.
fn simplify(label: &str) -> String {
    label.chars().filter(char::is_ascii_alphanumeric).map(|c| c.to_ascii_lowercase()).collect()
}

/// The label that encoding_rs knows for an alias.
fn standard_label(label: &str) -> Option<String> {
    let simplified = simplify(label);
    let number = |prefix| simplified.strip_prefix(prefix).filter(|rest| rest.parse::<u32>().is_ok());
    let key = CODE_PAGE_PREFIXES.into_iter().find_map(number).unwrap_or(&simplified);
    let is_named =
        |(name, aliases): &&(&str, &str)| simplify(name) == key || aliases.split(' ').any(|alias| alias == key);
    match ALIASES.iter().find(is_named) {
        Some((name, _)) => Some((*name).to_owned()),
        None => matches!(key.parse(), Ok(1250..=1258)).then(|| format!("windows-{key}")),
    }
}

impl Charset {
    /// The encoding that `label` names, or `None` if it is unknown or not supported.
    pub fn for_label(label: &str) -> Option<Self> {
        if label.eq_ignore_ascii_case("utf-8") {
            return Some(Self::Utf8);
        }
        // encoding_rs follows the web, which reads the first two as windows-1252.
        Some(match standard_label(label).as_deref().unwrap_or(label) {
            "us-ascii" => Self::Ascii,
            "iso-8859-1" => Self::Latin1,
            other => match Encoding::for_label_no_replacement(other.as_bytes())? {
                encoding if encoding == UTF_8 => Self::Utf8,
                encoding => Self::Other(encoding),
            },
        })
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Utf8 => "UTF-8",
            Self::Ascii => "US-ASCII",
            Self::Latin1 => "ISO-8859-1",
            Self::Other(encoding) => encoding.name(),
        }
    }

    pub fn is_utf16(self) -> bool {
        self == Self::Other(UTF_16LE) || self == Self::Other(UTF_16BE)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn aliases_name_their_encodings() {
        let name = |label| Charset::for_label(label).map(Charset::name);
        for (label, aliases) in ALIASES {
            assert!(name(label).is_some(), "{label}");
            for alias in aliases.split(' ') {
                assert_eq!(name(alias), name(label), "{alias}");
            }
        }
        let labels =
            ["Latin-9", "ISO_646.irv:1991", "IBM367", "cp932", "MS936", "csWindows1251", "Cp1252", "cp437", "binary"];
        let names = ["ISO-8859-15", "US-ASCII", "US-ASCII", "Shift_JIS", "GBK", "windows-1251", "windows-1252", "", ""];
        assert_eq!(labels.map(|label| name(label).unwrap_or_default()), names);
    }
}
