package cl

import (
	"encoding/binary"
	"math"
	"runtime"
	"slices"
	"strings"
	"unsafe"
)

// fetch calls a function whose last arguments are the room in an array, the
// array, and where to put the room needed: first for that, then for the array.
func fetch[Count uint32 | uintptr, Element byte | uintptr](f *function, leading ...uintptr) ([]Element, error) {
	var pinner runtime.Pinner
	defer pinner.Unpin()
	count := new(Count)
	pinner.Pin(count)
	err := f.call(slices.Concat(leading, []uintptr{0, 0, uintptr(unsafe.Pointer(count))})...)
	if err != nil || *count == 0 {
		return nil, err
	}
	array := make([]Element, *count)
	pinner.Pin(&array[0])
	err = f.call(slices.Concat(leading, []uintptr{uintptr(*count), uintptr(unsafe.Pointer(&array[0])), 0})...)
	if err != nil {
		return nil, err
	}
	return array, nil
}

// list fetches handles from a function that reports an empty list as none.
func list(f *function, none Status, leading ...uintptr) ([]uintptr, error) {
	handles, err := fetch[uint32, uintptr](f, leading...)
	if StatusOf(err) == none {
		return nil, nil
	}
	return handles, err
}

// query reads properties through one of the clGet...Info functions, and keeps
// the first error.
type query struct {
	function *function
	subject  []uintptr
	err      error
}

func (q *query) bytes(property uintptr) []byte {
	value, err := fetch[uintptr, byte](q.function, append(slices.Clip(q.subject), property)...)
	if q.err == nil {
		q.err = err
	}
	return value
}

func (q *query) text(property uintptr) string {
	text, _, _ := strings.Cut(string(q.bytes(property)), "\x00")
	return strings.TrimSpace(text)
}

// number reads an unsigned integer of either width.
func (q *query) number(property uintptr) int64 {
	switch value := q.bytes(property); len(value) {
	case 4:
		return int64(binary.NativeEndian.Uint32(value))
	case 8:
		return int64(min(binary.NativeEndian.Uint64(value), math.MaxInt64))
	}
	return 0
}

// sizes reads an array of size_t.
func (q *query) sizes(property uintptr) []int {
	var sizes []int
	for value := q.bytes(property); len(value) >= wordSize; value = value[wordSize:] {
		sizes = append(sizes, int(min(binary.NativeEndian.Uint64(value), math.MaxInt)))
	}
	return sizes
}

// wordSize is the size of a pointer, a size_t and a double. The binding passes
// 64-bit flags in one word, so it refuses to compile where that is too small.
const (
	wordSize = 8
	_        = unsafe.Sizeof(uintptr(0)) - wordSize
)
