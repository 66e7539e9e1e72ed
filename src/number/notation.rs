//! Numbers and complex numbers as people type them, or copy them from a page.

use super::{Decimal, Wide, decimal::LARGEST_ORDER};
use crate::error::quoted;
use dashu_int::IBig;

const SUPERSCRIPTS: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];
/// Names of the real and the imaginary part, each before any name that it begins with.
const PART_NAMES: [[&str; 2]; 4] = [
    ["real", "imaginary"],
    ["real", "imag"],
    ["re", "im"],
    ["x", "y"],
];

/// Why a text is not a number.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Unreadable {
    Malformed,
    /// A comma may be a decimal point.
    Ambiguous,
}

impl Unreadable {
    /// `wanted` completes "… is not".
    pub fn describe(self, text: &str, wanted: impl std::fmt::Display) -> String {
        match self {
            Self::Malformed => format!("{} is not {wanted}", quoted(text)),
            Self::Ambiguous => format!(
                "{} is ambiguous: a comma in it may be a decimal point; write {wanted} with . for the point \
                 and no commas within a number",
                quoted(text)
            ),
        }
    }
}

/// The ASCII letter that a typographer's minus sign or space stands for.
pub(crate) fn plain_letter(letter: char) -> char {
    match letter {
        '\u{2212}' | '\u{2010}'..='\u{2013}' => '-',
        '\u{a0}' | '\u{2000}'..='\u{200a}' | '\u{202f}' | '\u{3000}' => ' ',
        _ => letter,
    }
}

/// Lower-case text in which `*` is every sign of multiplication and `^` every power.
fn plain_text(text: &str) -> String {
    let mut plain = String::with_capacity(text.len());
    let mut is_raised = false;
    for letter in text.chars() {
        let raised = match letter {
            '⁻' => Some('-'),
            _ => SUPERSCRIPTS
                .iter()
                .zip('0'..)
                .find(|(raised, _)| **raised == letter)
                .map(|(_, digit)| digit),
        };
        if raised.is_some() && !is_raised {
            plain.push('^');
        }
        is_raised = raised.is_some();
        match letter {
            '×' | '·' | '⋅' => plain.push('*'),
            '\u{200b}' | '\u{feff}' => {}
            _ => plain.push(raised.unwrap_or(plain_letter(letter).to_ascii_lowercase())),
        }
    }
    plain.trim().replace("**", "^")
}

/// Reads `1.5e3`, `10^50`, `2^100`, `1.2×10^2`, `1,000,000` or `1_000_000`.
pub(crate) fn number(text: &str) -> Result<Decimal, Unreadable> {
    read(&plain_text(text), false)
}

/// As [`number`], where no fraction is possible, so that `1,234` has one meaning.
pub(crate) fn whole_number(text: &str) -> Result<Decimal, Unreadable> {
    Some(read(&plain_text(text), true)?)
        .filter(Decimal::is_whole)
        .ok_or(Unreadable::Malformed)
}

/// `text` is plain.
fn read(text: &str, is_whole: bool) -> Result<Decimal, Unreadable> {
    let text = text.trim();
    if let Some(number) = Decimal::parse(text) {
        return Ok(number);
    }
    let Some((product, exponent)) = text.split_once('^') else {
        return ungrouped(text, is_whole);
    };
    let (factor, base) = match product.split_once(['*', 'x']) {
        Some(parts) => parts,
        None => product
            .strip_prefix('-')
            .map_or(("1", product), |base| ("-1", base)),
    };
    let power = power(base.trim(), without_brackets(exponent)).ok_or(Unreadable::Malformed)?;
    Ok(&ungrouped(factor.trim(), false)? * &power)
}

/// Exact for a whole power of 2 or 10, and else to 15 digits.
fn power(base: &str, exponent: &str) -> Option<Decimal> {
    let base = Decimal::parse(base).filter(Decimal::is_positive)?.to_f64();
    let exponent = Decimal::parse(exponent)?.to_f64();
    let order = exponent * libm::log10(base);
    if order.is_nan() || order.abs() > LARGEST_ORDER as f64 {
        return None;
    }
    match (base, exponent.fract()) {
        (10.0, 0.0) => Decimal::parse(&format!("1e{exponent}")),
        (2.0, 0.0) => Some(Decimal::from_binary(IBig::ONE, exponent as i64)),
        _ => {
            let near = Wide::real(libm::pow(base, exponent).min(f64::MAX));
            let size = if order.abs() < 300.0 {
                near
            } else {
                Wide::exp2(exponent * libm::log2(base))
            };
            Some(Decimal::from_wide(size, 15))
        }
    }
}

/// A plain decimal, whose digits may be in groups.
fn ungrouped(text: &str, is_whole: bool) -> Result<Decimal, Unreadable> {
    let is_digit_at = |index: usize| text.as_bytes().get(index).is_some_and(u8::is_ascii_digit);
    if !text
        .match_indices('_')
        .all(|(at, _)| is_digit_at(at.wrapping_sub(1)) && is_digit_at(at + 1))
    {
        return Err(Unreadable::Malformed);
    }
    let text = text.replace('_', "");
    let (whole, rest) = text.split_at(text.find(['.', 'e']).unwrap_or(text.len()));
    let separators = [',', ' ', '\'', '’'];
    let number =
        Decimal::parse(&(whole.replace(separators, "") + rest)).ok_or(Unreadable::Malformed)?;

    let groups: Vec<&str> = whole
        .trim_start_matches(['-', '+'])
        .split(separators)
        .collect();
    let [first, later @ ..] = &groups[..] else {
        return Ok(number);
    };
    let is_in_thousands = (1..=3).contains(&first.len())
        && !first.starts_with('0')
        && later.iter().all(|group| group.len() == 3);
    let may_be_fraction = whole.contains(',')
        && !rest.starts_with('.')
        && groups.iter().all(|group| !group.is_empty());
    match later {
        [] => Ok(number),
        // Nobody writes a fraction with three places of which the last is zero.
        [only] if may_be_fraction && !(is_in_thousands && (is_whole || only.ends_with('0'))) => {
            Err(Unreadable::Ambiguous)
        }
        _ if is_in_thousands => Ok(number),
        _ => Err(Unreadable::Malformed),
    }
}

fn without_brackets(text: &str) -> &str {
    let text = text.trim();
    let inside = |[open, close]: [char; 2]| text.strip_prefix(open)?.strip_suffix(close);
    [['(', ')'], ['[', ']'], ['{', '}'], ['<', '>']]
        .into_iter()
        .find_map(inside)
        .map_or(text, str::trim)
}

/// Reads `N` numbers with commas, semicolons or spaces between them, and perhaps brackets around them.
pub(crate) fn list<const N: usize>(text: &str) -> Result<[Decimal; N], Unreadable> {
    read_list(without_brackets(&plain_text(text)))
}

fn read_list<const N: usize>(text: &str) -> Result<[Decimal; N], Unreadable> {
    let parts: Vec<&str> = match [';', ','].into_iter().find(|&mark| text.contains(mark)) {
        Some(mark) => text.splitn(2 * N + 1, mark).collect(),
        None => text.split_whitespace().take(N + 1).collect(),
    };
    if parts.len() != N {
        // As in -0,75,0,1 or -0,75 0,1.
        let is_numeric = |part: &&str| {
            !part.trim().is_empty()
                && part
                    .split_whitespace()
                    .all(|word| read(word, false).is_ok())
        };
        let has_decimal_commas = parts.len() > N
            && text.contains(',')
            && !text.contains('.')
            && parts.iter().all(is_numeric);
        return Err(if has_decimal_commas {
            Unreadable::Ambiguous
        } else {
            Unreadable::Malformed
        });
    }
    let numbers: Vec<Decimal> = parts
        .into_iter()
        .map(|part| read(part, false))
        .collect::<Result<_, _>>()?;
    numbers.try_into().map_err(|_| Unreadable::Malformed)
}

/// Reads a pair as [`list`] does, a sum such as `-0.75 + 0.1i`, or `Re = -0.75 Im = 0.1`.
pub(crate) fn complex(text: &str) -> Result<[Decimal; 2], Unreadable> {
    let text = plain_text(text);
    let unnamed = ["c", "z"]
        .into_iter()
        .find_map(|name| after_name(&text, name));
    let text = without_brackets(unnamed.unwrap_or(&text));
    if let Some([re, im]) = PART_NAMES
        .into_iter()
        .find_map(|names| named_parts(text, names))
    {
        return Ok([
            read(re, false)?,
            read(im.trim_end_matches(['i', 'j']), false)?,
        ]);
    }
    if text.matches(['i', 'j']).count() == 1 {
        read_sum(text)
    } else {
        read_list(text)
    }
}

/// What follows `name =` or `name:` at the start of `text`.
fn after_name<'a>(text: &'a str, name: &str) -> Option<&'a str> {
    text.strip_prefix(name)?
        .trim_start()
        .strip_prefix(['=', ':'])
}

fn named_parts<'a>(text: &'a str, [re, im]: [&str; 2]) -> Option<[&'a str; 2]> {
    let rest = after_name(text, re)?;
    let (first, second) = rest.split_at(rest.rfind(im)?);
    Some([
        first.trim_end().trim_end_matches([',', ';']),
        after_name(second, im)?,
    ])
}

/// `text` has one imaginary unit, before or after its number.
fn read_sum(text: &str) -> Result<[Decimal; 2], Unreadable> {
    let is_exponents = |at: usize| text[..at].trim_end().ends_with(['e', '^', '(']);
    let operator = text
        .rmatch_indices(['+', '-'])
        .map(|(at, _)| at)
        .find(|&at| at > 0 && !is_exponents(at));
    let split = operator.or_else(|| text.rfind([',', ';']).filter(|_| text.contains([' ', '.'])));
    let (first, second) = text.split_at(split.or_else(|| text.find(' ')).unwrap_or(0));
    // As in a + -b·i, which programs print.
    let marks = [',', ';', '+', ' '];
    let [first, second] = [
        first.trim_end_matches(marks),
        second.trim_start_matches(marks),
    ];
    let (re, im) = if first.contains(['i', 'j']) {
        (second, first)
    } else {
        (first, second)
    };

    let signed = |term: &str| match term.strip_prefix('-') {
        Some(size) => format!("-{}", size.trim_start()),
        None => term.trim_start_matches('+').to_owned(),
    };
    let im = signed(im);
    let (sign, size) = im.split_at(usize::from(im.starts_with('-')));
    let size = size
        .strip_suffix(['i', 'j'])
        .or_else(|| size.strip_prefix(['i', 'j']))
        .ok_or(Unreadable::Malformed)?;
    let size = size.trim_matches(['*', ' ']);
    let re = if re.is_empty() {
        Decimal::default()
    } else {
        read(&signed(re), false)?
    };
    Ok([
        re,
        read(
            &format!("{sign}{}", if size.is_empty() { "1" } else { size }),
            false,
        )?,
    ])
}

#[cfg(test)]
mod tests {
    use super::{Unreadable::*, *};
    use crate::testing::seeded;

    #[test]
    fn numbers_in_every_notation() {
        for (value, texts) in [
            (
                "1e50",
                &[
                    "10^50",
                    "10**50",
                    "10⁵⁰",
                    "1 × 10^{50}",
                    "10^(+50)",
                    "1E+50",
                ][..],
            ),
            ("1.267650600228229401496703205376e30", &["2^100"]),
            ("120", &["1.2×10^2", "1.2 x 10^2", "1.2*10²", "1.2·10^2"]),
            (
                "1000000",
                &[
                    "1,000,000",
                    "1_000_000",
                    "1 000 000",
                    "1\u{202f}000\u{202f}000",
                    "1'000'000",
                    "1000^2",
                ],
            ),
            ("1500", &["1,500", "1,500.0"]),
            (
                "-0.125",
                &["−0.125", "–2^-3", "−1.25×10⁻¹", "\u{a0}-0.125\u{a0}"],
            ),
        ] {
            for text in texts {
                assert_eq!(
                    number(text).map(|number| number.to_string()).as_deref(),
                    Ok(value),
                    "{text}"
                );
            }
        }
        assert_eq!(whole_number("12,345"), Ok(12_345.into()));
        for text in ["1,5", "12,345", "0,750", "1,5e3", "1,5×10^2"] {
            assert_eq!(number(text), Err(Ambiguous), "{text}");
        }
        for text in [
            "",
            "1,,2",
            "1,00,000",
            "1 2",
            "_1",
            "1__0",
            "10^",
            "^2",
            "0^0",
            "10^1e9",
            "2^2^2",
            "1.000.000",
        ] {
            assert_eq!(number(text), Err(Malformed), "{text}");
        }
    }

    #[test]
    fn complex_numbers_in_every_notation() {
        let shown = |text: &str| complex(text).map(|[re, im]| format!("{re},{im}"));
        for (value, texts) in [
            (
                "-0.75,0.1",
                &[
                    "-0.75 + 0.1i",
                    "−0.75+0.1j",
                    "(-0.75, 0.1)",
                    "[-0.75; 0.1]",
                    "-0.75 0.1",
                    "(-0.75+0.1J)",
                ][..],
            ),
            (
                "-0.75,0.1",
                &[
                    "Re = -0.75 Im = 0.1",
                    "re: −0.75, im: 0.1i",
                    "Real=-0.75\nImaginary=0.1",
                    "x=-0.75; y=0.1",
                ],
            ),
            (
                "-0.75,0.1",
                &[
                    "c = −0.75 + i·0.1",
                    "0.1i - 0.75",
                    "-0.75, 0.1i",
                    "-0.75 0.1i",
                    "-7.5e-1+1e-1*I",
                    "-0.75\t0.1",
                ],
            ),
            (
                "-0.75,-0.1",
                &[
                    "-0.75 − 0.1 i",
                    "-0.75 + -0.1i",
                    "- 0.75 - 1×10^-1 i",
                    "-0.75 -0.1",
                    "-0.75, -0.1i",
                ],
            ),
            ("0,1", &["i", "+1i", "0+i"]),
            ("0,-1", &["-i", "0 - j"]),
            ("1,0", &["1,000"]),
        ] {
            for text in texts {
                assert_eq!(shown(text).as_deref(), Ok(value), "{text}");
            }
        }
        for text in [
            "-0,75,0,1",
            "-0,75 0,1",
            "-0,75; 0,1",
            "-0,75 + 0,1i",
            "0,1i",
        ] {
            assert_eq!(shown(text), Err(Ambiguous), "{text}");
        }
        for text in [
            "1",
            "1 + 2",
            "1,,2",
            "1i + 2i",
            "(1,2",
            "inf",
            "1.0,2.0,3.0",
            "1 + 2i3",
            "Im = 1 Re = 2",
            "1 - -2i",
        ] {
            assert_eq!(shown(text), Err(Malformed), "{text}");
        }
    }

    proptest::proptest! {
        #![proptest_config(seeded(3000))]

        #[test]
        fn what_is_read_is_written_back_in_a_form_that_reads_the_same(text in "([-+ij0-9.,;_^*e ()=−×²’]|re|im){0,9}") {
            if let Ok([re, im]) = complex(&text) {
                proptest::prop_assert_eq!(complex(&format!("{re},{im}")), Ok([re, im]));
            }
        }
    }
}
