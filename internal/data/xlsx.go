package data

import (
	"archive/zip"
	"bytes"
	"encoding/xml"
	"errors"
	"io"
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/xuri/excelize/v2"
)

// workbook reads one sheet of an xlsx file. Numbers are taken to a spreadsheet's
// 15 digits whatever their format, and formulas give their saved results.
func (r *reader) workbook(content []byte) ([]*Variable, error) {
	if err := r.checkArchive(content); err != nil {
		return nil, err
	}
	book, err := excelize.OpenReader(bytes.NewReader(content),
		excelize.Options{RawCellValue: true, UnzipSizeLimit: r.maxBytes, UnzipXMLSizeLimit: r.maxBytes})
	if err != nil {
		return nil, r.damagedWorkbook(err)
	}
	defer book.Close() //nolint:errcheck // It is only read.
	sheet, err := r.chooseSheet(book)
	if err != nil {
		return nil, err
	}
	records, err := r.sheetRecords(book, sheet, -1)
	if err != nil {
		return nil, err
	}
	// Stored numbers always have a point, whatever --decimal says of other files.
	r.Decimal = ""
	return r.table(records, 0, point)
}

func (r *reader) damagedWorkbook(err error) error {
	return r.errorf("the file is not a readable xlsx workbook (%w); save it again, or as CSV", err)
}

// checkArchive refuses a workbook that is too large, or has a broken sheet, which
// excelize would read up to the break and no further without an error.
func (r *reader) checkArchive(content []byte) error {
	archive, err := zip.NewReader(bytes.NewReader(content), int64(len(content)))
	if err != nil {
		return r.damagedWorkbook(err)
	}
	size := 0.0
	for _, part := range archive.File {
		size += float64(part.UncompressedSize64)
	}
	if size > float64(r.maxBytes) {
		return r.tooManyBytes()
	}
	sheets := 0
	for _, part := range archive.File {
		if path.Ext(part.Name) == ".xml" && strings.Contains(part.Name, "worksheets") {
			sheets++
			if err := checkSheet(part); err != nil {
				return r.damagedWorkbook(err)
			}
		}
	}
	if sheets == 0 {
		return r.errorf("the file is a zip archive but not an xlsx workbook; unpack it, or save the data as CSV")
	}
	return nil
}

func checkSheet(part *zip.File) error {
	stream, err := part.Open()
	if err != nil {
		return err
	}
	defer stream.Close() //nolint:errcheck // It is only read.
	for decoder := xml.NewDecoder(stream); ; {
		if _, err := decoder.Token(); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
	}
}

func (r *reader) chooseSheet(book *excelize.File) (string, error) {
	if r.Sheet == "" {
		return r.onlySheet(book)
	}
	sheets := book.GetSheetList()
	if i := slices.IndexFunc(sheets, func(name string) bool { return fold(name) == fold(r.Sheet) }); i >= 0 {
		return sheets[i], nil
	}
	if number, err := strconv.Atoi(r.Sheet); err == nil && number >= 1 && number <= len(sheets) {
		return sheets[number-1], nil
	}
	return "", r.errorf("there is no sheet %s; give --sheet with one of %q", quote(r.Sheet), sheets)
}

// onlySheet finds the one visible sheet with contents, or else with numbers.
func (r *reader) onlySheet(book *excelize.File) (string, error) {
	var sheets, numeric []string
	for _, name := range book.GetSheetList() {
		visible, _ := book.GetSheetVisible(name)
		// A sheet with a fault stays a candidate, so that the fault is not hidden.
		start, err := r.sheetRecords(book, name, sampleRows)
		if !visible || err == nil && len(start) == 0 {
			continue
		}
		sheets = append(sheets, name)
		if err != nil || slices.ContainsFunc(start, func(row record) bool { return countNumbers(row.cells) > 0 }) {
			numeric = append(numeric, name)
		}
	}
	switch {
	case len(sheets) == 0:
		return "", r.errorf("the workbook has no visible sheet with contents")
	case len(sheets) == 1:
		return sheets[0], nil
	case len(numeric) == 1:
		r.notes = append(r.notes, r.file+": only the sheet "+quote(numeric[0])+" has numbers, so it was read; --sheet chooses another")
		return numeric[0], nil
	}
	return "", r.errorf("the workbook has several sheets; give --sheet with one of %q", sheets)
}

// sheetRecords returns the first records of a sheet, or all if most is negative,
// padded to one width.
func (r *reader) sheetRecords(book *excelize.File, sheet string, most int) ([]record, error) {
	rows, err := book.Rows(sheet)
	if err != nil {
		return nil, r.damagedWorkbook(err)
	}
	defer rows.Close() //nolint:errcheck // It is only read.
	var records []record
	width, gap := 0, false
	for line := 1; len(records) != most && rows.Next(); line++ {
		cells, err := rows.Columns()
		if err != nil {
			return nil, r.damagedWorkbook(err)
		}
		if err := r.tidyRow(book, sheet, line, cells); err != nil {
			return nil, err
		}
		if filled(cells) > 0 {
			records, width = append(records, record{line: line, cells: cells, afterGap: gap}), max(width, len(cells))
		}
		gap = filled(cells) == 0
		if err := r.checkCells(float64(width) * float64(len(records))); err != nil {
			return nil, err
		}
	}
	if err := rows.Error(); err != nil {
		return nil, r.damagedWorkbook(err)
	}
	for i := range records {
		records[i].cells = append(records[i].cells, make([]string, width-len(records[i].cells))...)
	}
	return records, nil
}

// tidyRow refuses a formula that was never calculated, as programs other than
// spreadsheets write them, since its cell would pass for a missing value.
func (r *reader) tidyRow(book *excelize.File, sheet string, line int, cells []string) error {
	for j, cell := range cells {
		if cells[j] = tidy(cell); cell != "" {
			continue
		}
		// These cannot fail for a cell that has just been read.
		name, _ := excelize.CoordinatesToCellName(j+1, line)
		formula, _ := book.GetCellFormula(sheet, name)
		if formula == "" {
			continue
		}
		// A formula that gave empty text is saved with the type of text.
		if saved, _ := book.GetCellType(sheet, name); saved != excelize.CellTypeFormula {
			return r.errorAt(line, j+1, "the formula in %s has no saved result; open the file in a spreadsheet and save it", name)
		}
	}
	return nil
}
