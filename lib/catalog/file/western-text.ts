// No byte says which code page a file is in. Text passes as Windows-1252 only where each character outside ASCII
// stands as Western languages write it, since the same bytes are other letters in Mac Roman, DOS and Eastern pages.

/** Letters are matched in lower case. The comments name what else the byte could be. */
const LETTER_IN_PLACE = [
  /[áéíóúâôäëöüßå]/,
  /(?<=[a-z])î|(?<=[aeou])ï|(?<=[os])û|(?<=\bo|\bpi)ù/, // Mac Roman's Ó and Ô; ű and ů
  /ç(?=[aouãõ])|(?<=[a-z])ç/, // Mac Roman's Á
  /(?<=[aeiouáéíóú])ñ(?=[aeiouáéíóú])/, // ń
  /ã(?=[oe])|(?<=h)ã|õ(?=e)/, // ă and ő
  /(?<=\p{L})è(?=[b-df-hj-np-tv-z]{1,2}e|[qg]ue|s(?!\p{L}))|(?<=ff)è/u, // č
  /(?<!i)ê(?=nc|[mt]|[a-z]e|s(?!\p{L}))|(?<=c)ê/u, // ę
  /à(?!\p{L})/u, // DOS's Ó
  /ø(?=[bdfgjklmnprstv])|æ(?=[dgklnrstv])|œ(?=u)/, // ř, ć and ś
];

const SIGN_IN_PLACE = [
  /(?<!\p{L})[–—€£¥§·•×÷±©«»°\u00a0](?!\p{L})/u, // Mac Roman's ñ, ó and Ä; DOS's ú and á
  /\u00a0(?=[\p{Lu}\d])|(?<=\d)\u00a0|(?<=\d|\b[Nn])[°ºª]|[®™](?!\p{L})/u,
  /(?<!\p{L})[¿¡«](?=\p{Lu})|(?<!\p{L})“(?=[^“\n]{1,200}”)|(?<=“[^”\n]{1,200})”|(?<=«[^»\n]{1,200})»/u,
  /(?<=\b[dlDLO])’(?=\p{Lu})|(?<=\p{L}{3})’(?=s\b)|(?<=\d)’(?=\d)/u, // Mac Roman's í
];

/** Another alphabet shows as a run or a whole word of accented letters, and another page as a change of case. */
const OUT_OF_PLACE =
  /[À-ÖØ-öø-ÿ]{4}|(?<!\p{L})[À-ÖØ-öø-ÿ]{2,3}(?!\p{L})|(?<=\p{Ll})[À-ÖØ-Þ]|(?<=\p{Lu}{2})[à-öø-ÿ]|(?<!\p{Ll})[à-öø-ÿ]\p{Lu}|(?<=\p{Lu})[À-ÖØ-Þ]\p{Ll}/u;

function anyOf(patterns: readonly RegExp[], flags: string): RegExp {
  return new RegExp(patterns.map(({ source }) => source).join("|"), flags);
}

const IN_PLACE = [anyOf(LETTER_IN_PLACE, "iuy"), anyOf(SIGN_IN_PLACE, "uy")];

/** The index of the first character that casts doubt on Windows-1252, or -1. */
export function firstDoubtIn(text: string): number {
  const misplaced = text.search(OUT_OF_PLACE);
  for (const { index } of text.slice(0, misplaced < 0 ? undefined : misplaced).matchAll(/\P{ASCII}/gu)) {
    const isInPlace = IN_PLACE.some((pattern) => {
      pattern.lastIndex = index;
      return pattern.test(text);
    });
    if (!isInPlace) return index;
  }
  return misplaced;
}
