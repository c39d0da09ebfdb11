package summary

import (
	"bufio"
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"unicode/utf16"
	"unicode/utf8"
)

// WriteJSON writes the whole summary.
func (s *Summary) WriteJSON(w io.Writer) error { return EncodeJSON(w, s) }

// EncodeJSON writes a value. Unlike encoding/json alone, it escapes every
// character that could steer a terminal.
func EncodeJSON[T any](w io.Writer, value T) error {
	text, err := json.MarshalIndent(value, "", " ")
	if err != nil {
		return err
	}
	out := bufio.NewWriter(w)
	for {
		i := bytes.IndexFunc(text, func(r rune) bool { return r != '\n' && unprintable(r) })
		if i < 0 {
			fmt.Fprintf(out, "%s\n", text)
			return out.Flush()
		}
		r, size := utf8.DecodeRune(text[i:])
		fmt.Fprintf(out, "%s", text[:i])
		for _, unit := range utf16.AppendRune(nil, r) {
			fmt.Fprintf(out, `\u%04x`, unit)
		}
		text = text[i+size:]
	}
}
