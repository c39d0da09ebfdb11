package data

import (
	"bytes"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"
	utf16 "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/unicode/norm"
)

const byteOrderMark = "\uFEFF"

// decodeText returns content as UTF-8 with "\n" for every line end.
func (r *reader) decodeText(content []byte) (string, error) {
	charset, err := namedEncoding(r.Encoding)
	if err != nil {
		return "", err
	}
	if marked := markedEncoding(content); marked != nil {
		charset = marked
	}
	converted := charset != nil && charset != utf16.UTF8
	if converted {
		if content, err = charset.NewDecoder().Bytes(content); err != nil {
			return "", r.errorf("the text cannot be decoded: %w", err)
		}
	}
	text := strings.TrimLeft(string(content), byteOrderMark)
	text = strings.ReplaceAll(strings.ReplaceAll(text, "\r\n", "\n"), "\r", "\n")
	if start := text[:min(len(text), 1024)]; strings.ContainsAny(start, "\x01\x02\x03\x04\x05\x06\x07\x08") {
		return "", r.errorf("the file is not text; save the data as CSV")
	}
	switch {
	case converted && strings.ContainsRune(text, utf8.RuneError), charset != nil && !utf8.ValidString(text):
		return "", r.errorAt(lineOf(text, strings.IndexRune(text, utf8.RuneError)), 0,
			"this line is not valid %v text; give the right --encoding, or save the file as UTF-8", charset)
	case !utf8.ValidString(text):
		r.note(lineOf(text, strings.IndexRune(text, utf8.RuneError)),
			"text that is not UTF-8 was read as windows-1252; if names look wrong, give --encoding")
		text = repair(text)
	}
	// Old DOS programs end a file with Ctrl-Z.
	return withoutFence(strings.TrimSuffix(text, "\x1A")), nil
}

func lineOf(text string, offset int) int { return 1 + strings.Count(text[:offset], "\n") }

func namedEncoding(name string) (encoding.Encoding, error) {
	if name == "" {
		return nil, nil
	}
	aliases := map[string]string{
		"cp932": "shift_jis", "cp936": "gbk", "cp949": "euc-kr", "cp950": "big5", "cp874": "windows-874",
		"latin-1": "latin1", "utf16": "utf-16", "macroman": "macintosh",
	}
	if alias, ok := aliases[strings.ToLower(name)]; ok {
		name = alias
	}
	if charset, err := htmlindex.Get(name); err == nil {
		return charset, nil
	}
	if charset, _ := ianaindex.IANA.Encoding(name); charset != nil {
		return charset, nil
	}
	return nil, fmt.Errorf("--encoding %s is not known; some that are: utf-8, utf-16le, windows-1252, cp1251, gbk, shift_jis, euc-kr", quote(name))
}

// markedEncoding recognises a byte-order mark, or UTF-16 that starts in ASCII.
func markedEncoding(content []byte) encoding.Encoding {
	starts := func(mark string) bool { return bytes.HasPrefix(content, []byte(mark)) }
	zeros := func(at int) bool {
		return len(content) >= 4 && content[at]|content[at+2] == 0 && content[1-at] != 0 && content[3-at] != 0
	}
	switch {
	case starts(byteOrderMark):
		return utf16.UTF8
	case starts("\xFF\xFE\x00\x00"), starts("\x00\x00\xFE\xFF"):
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case starts("\xFF\xFE"), zeros(1):
		return utf16.UTF16(utf16.LittleEndian, utf16.IgnoreBOM)
	case starts("\xFE\xFF"), zeros(0):
		return utf16.UTF16(utf16.BigEndian, utf16.IgnoreBOM)
	}
	return nil
}

// repair reads the bytes that are not UTF-8 as Windows-1252. If that is the
// wrong code page, names look odd but stay distinct, and numbers are unchanged.
func repair(text string) string {
	var out strings.Builder
	for len(text) > 0 {
		c, size := utf8.DecodeRuneInString(text)
		if c == utf8.RuneError && size == 1 {
			if c = charmap.Windows1252.DecodeByte(text[0]); c == utf8.RuneError {
				c = rune(text[0])
			}
		}
		out.WriteRune(c)
		text = text[size:]
	}
	return out.String()
}

// withoutFence drops a Markdown code fence around text, and keeps line numbers.
func withoutFence(text string) string {
	inner, closed := strings.CutSuffix(strings.TrimRight(text, " \n"), "\n```")
	if _, rest, ok := strings.Cut(inner, "\n"); ok && closed && strings.HasPrefix(inner, "```") {
		return "\n" + rest
	}
	return text
}

// tidy removes padding, visible or not, and gives accents one representation.
func tidy(cell string) string {
	for i := range len(cell) {
		if cell[i] <= ' ' || cell[i] >= utf8.RuneSelf {
			return norm.NFC.String(strings.TrimFunc(cell, func(c rune) bool {
				return unicode.IsSpace(c) || c == 0 || c == '\uFEFF' || c == '\u200B'
			}))
		}
	}
	return cell
}
