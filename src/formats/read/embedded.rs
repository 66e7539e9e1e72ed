//! The scene text inside a picture. The pixels are never decoded, so a poster opens at once.

use super::text::{LONGEST_TEXT, decode};
use crate::{
    error::{Result, bad_input},
    formats::{write::SCENE_KEYWORD, zlib},
};
use std::{
    fs::File,
    io::{self, BufReader, Read, Seek},
    path::Path,
};

/// Where each program keeps its text, ours first.
const KEYWORDS: [&str; 6] = [
    SCENE_KEYWORD,
    "Comment",
    "Metadata",
    "KallesFraktaler2+",
    "KallesFraktaler2",
    "Fraktaler3",
];

type Texts = Vec<(String, Vec<u8>)>;

pub(super) fn scene_text(path: &Path) -> Result<String> {
    let texts = texts(path).map_err(|cause| match cause.kind() {
        io::ErrorKind::UnexpectedEof => bad_input!("the picture is cut short"),
        _ => bad_input!("{cause}"),
    })?;
    let text = KEYWORDS
        .iter()
        .find_map(|keyword| texts.iter().find(|(found, _)| found == keyword));
    text.map(|(_, bytes)| decode(bytes))
        .ok_or_else(|| bad_input!("this picture carries no scene"))
}

fn texts(path: &Path) -> io::Result<Texts> {
    let mut file = BufReader::new(File::open(path)?);
    match bytes(&mut file)? {
        [0x89, b'P'] => png_texts(file),
        [0xff, 0xd8] => jpeg_texts(file),
        [0x76, 0x2f] => exr_texts(file),
        _ => Err(io::Error::other("it is not a PNG, JPEG or EXR picture")),
    }
}

fn bytes<const N: usize>(file: &mut impl Read) -> io::Result<[u8; N]> {
    let mut bytes = [0; N];
    file.read_exact(&mut bytes).map(|()| bytes)
}

fn text_bytes(file: &mut impl Read, length: usize) -> io::Result<Vec<u8>> {
    if length > LONGEST_TEXT {
        return Err(io::Error::other(
            "its text is longer than the limit of 16 MiB",
        ));
    }
    let mut text = vec![0; length];
    file.read_exact(&mut text).map(|()| text)
}

fn png_texts(mut file: BufReader<File>) -> io::Result<Texts> {
    let mut texts = Texts::new();
    file.seek_relative(6)?;
    while !texts.iter().any(|(keyword, _)| keyword == SCENE_KEYWORD) {
        let length = u32::from_be_bytes(bytes(&mut file)?);
        let kind = bytes::<4>(&mut file)?;
        match &kind {
            b"IEND" => break,
            b"tEXt" | b"zTXt" | b"iTXt" => {
                let chunk = text_bytes(&mut file, length as usize)?;
                let is_sound = u32::from_be_bytes(bytes(&mut file)?)
                    == crc32fast::hash(&[&kind, &chunk[..]].concat());
                let keyword = chunk.split(|&byte| byte == 0).next().unwrap_or_default();
                let is_new = |known: &&&str| {
                    known.as_bytes() == keyword && !texts.iter().any(|(found, _)| found == **known)
                };
                if let Some(&known) = KEYWORDS.iter().find(is_new) {
                    let text = png_text(kind, &chunk[keyword.len()..]).filter(|_| is_sound);
                    texts.push((
                        known.to_owned(),
                        text.ok_or_else(|| {
                            io::Error::other("its text is damaged, or longer than 16 MiB")
                        })?,
                    ));
                }
            }
            _ => file.seek_relative(i64::from(length) + 4)?,
        }
    }
    Ok(texts)
}

/// `rest` begins at the zero after the keyword.
fn png_text(kind: [u8; 4], rest: &[u8]) -> Option<Vec<u8>> {
    let (is_compressed, text) = match (&kind, rest) {
        (b"tEXt", [0, text @ ..]) => (false, text),
        (b"zTXt", [0, 0, text @ ..]) => (true, text),
        // A language and a translated keyword come first.
        (b"iTXt", [0, flag, 0, rest @ ..]) => {
            (*flag != 0, rest.splitn(3, |&byte| byte == 0).nth(2)?)
        }
        _ => return None,
    };
    if is_compressed {
        zlib::decompress(text, LONGEST_TEXT)
    } else {
        Some(text.to_vec())
    }
}

/// A long comment is spread over several segments.
fn jpeg_texts(mut file: BufReader<File>) -> io::Result<Texts> {
    const COMMENT: u8 = 0xfe;
    const START_OF_SCAN: u8 = 0xda;
    let mut comment = Vec::new();
    while let [0xff, marker, high, low] = bytes(&mut file)?
        && marker != START_OF_SCAN
        && comment.len() <= LONGEST_TEXT
    {
        let segment = text_bytes(
            &mut file,
            u16::from_be_bytes([high, low]).saturating_sub(2).into(),
        )?;
        if marker == COMMENT {
            comment.extend(segment);
        }
    }
    Ok(if comment.is_empty() {
        Vec::new()
    } else {
        vec![("Comment".to_owned(), comment)]
    })
}

fn exr_texts(mut file: BufReader<File>) -> io::Result<Texts> {
    use exr::meta::{MetaData, attribute::AttributeValue};
    file.rewind()?;
    let headers = MetaData::read_from_buffered(file, false)
        .map_err(io::Error::other)?
        .headers;
    let attributes = headers.iter().flat_map(|header| {
        header
            .own_attributes
            .other
            .iter()
            .chain(&header.shared_attributes.other)
    });
    let text = |(name, value): (&exr::prelude::Text, &AttributeValue)| match value {
        AttributeValue::Text(text) => Some((name.to_string(), text.bytes().to_vec())),
        _ => None,
    };
    Ok(attributes.filter_map(text).collect())
}
