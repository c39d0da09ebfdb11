package data

import (
	"archive/zip"
	"bytes"
	"io"
	"strings"
	"testing"

	"github.com/xuri/excelize/v2"
)

// newWorkbook returns a workbook with a title and a table that starts at B3.
func newWorkbook(t *testing.T) *excelize.File {
	book := excelize.NewFile()
	rounded, err := book.NewStyle(&excelize.Style{NumFmt: 3})
	check(t, err, book.SetCellValue("Sheet1", "A1", "Deaths"),
		book.SetSheetRow("Sheet1", "B3", &[]any{"area", "x", "urban", "y"}),
		book.SetSheetRow("Sheet1", "B4", &[]any{"Åbo", 1.234, true, 1000}),
		book.SetSheetRow("Sheet1", "B6", &[]any{"B", 4.0521234567890123e-20, false}),
		book.SetCellStyle("Sheet1", "C4", "E6", rounded))
	return book
}

func saved(t *testing.T, book *excelize.File) string {
	buffer, err := book.WriteToBuffer()
	check(t, err)
	return buffer.String()
}

// Numbers have the 15 digits that a spreadsheet shows.
const workbookContents = `area[2]=["Åbo" "B"] x[2]=[1.234 4.05212345678901e-20] urban[2]=[1 0] y[2]=[1000 NaN]`

func TestWorkbook(t *testing.T) {
	book := newWorkbook(t)
	_, err := book.NewSheet("Empty")
	check(t, err)
	s, err := parseFile("d.xlsx", saved(t, book), Options{Decimal: "comma"})
	check(t, err)
	if where := mustLookup(t, s, "y").Where(1); show(s) != workbookContents || where != "d.xlsx:6:5" {
		t.Errorf("got %s, with the last cell at %s", show(s), where)
	}
}

func TestChoiceOfSheet(t *testing.T) {
	book := newWorkbook(t)
	_, err := book.NewSheet("Other")
	check(t, err, book.SetSheetCol("Other", "A1", &[]any{"z", 7}))
	content := saved(t, book)
	for sheet, want := range map[string]string{"other": "z[1]=[7]", "1": workbookContents} {
		if s, err := parseFile("d.xlsx", content, Options{Sheet: sheet}); err != nil || show(s) != want {
			t.Errorf("--sheet %s gave %s (%v)", sheet, show(s), err)
		}
	}
	for _, sheet := range []string{"", "3"} {
		_, err = parseFile("d.xlsx", content, Options{Sheet: sheet})
		expectError(t, err, `give --sheet with one of ["Sheet1" "Other"]`)
	}
}

func TestSheetOfProseIsPassedOver(t *testing.T) {
	book := newWorkbook(t)
	_, err := book.NewSheet("Read me")
	check(t, err, book.SetSheetCol("Read me", "A1", &[]any{"Source", "The registry"}), book.MoveSheet("Read me", "Sheet1"))
	s := mustParse(t, "d.xlsx", saved(t, book))
	if show(s) != workbookContents || !strings.Contains(s.Notes()[0], `only the sheet "Sheet1"`) {
		t.Errorf("got %s and the notes %q", show(s), s.Notes())
	}
}

// withSheet returns a workbook with the XML of its sheet edited.
func withSheet(t *testing.T, content string, edit func(string) string) string {
	archive, err := zip.NewReader(strings.NewReader(content), int64(len(content)))
	check(t, err)
	var out bytes.Buffer
	w := zip.NewWriter(&out)
	for _, part := range archive.File {
		if !strings.HasSuffix(part.Name, "sheet1.xml") {
			check(t, w.Copy(part))
			continue
		}
		from, err := part.Open()
		check(t, err)
		sheet, err := io.ReadAll(from)
		check(t, err)
		to, err := w.Create(part.Name)
		check(t, err)
		_, err = io.WriteString(to, edit(string(sheet)))
		check(t, err)
	}
	check(t, w.Close())
	return out.String()
}

func TestFormulasAndDamage(t *testing.T) {
	content := saved(t, newWorkbook(t))
	withLastCell := func(cell string) string {
		return withSheet(t, content, func(sheet string) string {
			return strings.Split(sheet, `<c r="E6"`)[0] + cell + "</row></sheetData></worksheet>"
		})
	}
	expectReadings(t, "d.xlsx", map[string]string{
		withLastCell(`<c r="E6"><f>2+3</f><v>5</v></c>`):       strings.Replace(workbookContents, "NaN", "5", 1),
		withLastCell(`<c r="E6" t="str"><f>""</f><v></v></c>`): workbookContents,
	})
	cutShort := func(sheet string) string { return strings.Split(sheet, `<row r="6"`)[0] }
	inflated := func(sheet string) string { return sheet + strings.Repeat(" ", 1<<20) }
	expectRefusals(t, "d.xlsx", map[string]string{
		withLastCell(`<c r="E6"><f>2+3</f><v></v></c>`): "d.xlsx:6:5: the formula in E6 has no saved result",
		withSheet(t, content, cutShort):                 "not a readable xlsx",
		withSheet(t, content, inflated):                 "exceed the limit",
	})
}
