// Package corpus streams edit histories from JSON Lines files.
package corpus

import (
	"bufio"
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"iter"
	"os"
	"time"

	"github.com/klauspost/compress/zstd"

	"github.com/galley/galley/internal/files/textfile"
)

// Revision is one line of a history file.
type Revision struct {
	Doc    string    `json:"doc"`
	Rev    int       `json:"rev"`
	At     time.Time `json:"at"`
	Author string    `json:"author"`
	Title  string    `json:"title"`
	Body   string    `json:"body"`
}

// Page is the content that a revision is saved as.
type Page struct {
	Title string `json:"title"`
	Body  string `json:"body"`
}

// Page returns the revision's content.
func (r Revision) Page() Page { return Page{r.Title, r.Body} }

// Survey checks a history file, and returns each document's number of revisions
// and their total.
func Survey(path string) (lastRev map[string]int, total int, err error) {
	lastRev = map[string]int{}
	for r, err := range Read[Revision](path) {
		total++
		switch {
		case err != nil:
			return nil, 0, err
		case r.Doc == "":
			return nil, 0, fmt.Errorf("%s: record %d has no \"doc\"", path, total)
		case r.Rev != lastRev[r.Doc]+1:
			return nil, 0, fmt.Errorf("%s: record %d: %q has rev %d where %d comes next", path, total, r.Doc, r.Rev, lastRev[r.Doc]+1)
		}
		lastRev[r.Doc] = r.Rev
	}
	if total == 0 {
		return nil, 0, fmt.Errorf("%s has no revisions", path)
	}
	return lastRev, total, nil
}

// Read yields the records of a JSON Lines file, plain or compressed with zstd.
// It ends after the first error, which names the line.
func Read[T any](path string) iter.Seq2[T, error] {
	return func(yield func(T, error) bool) {
		if err := read(path, func(record T) bool { return yield(record, nil) }); err != nil {
			var none T
			yield(none, err)
		}
	}
}

func read[T any](path string, yield func(T) bool) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	buffered := bufio.NewReader(file)
	var in io.Reader = buffered
	if magic, _ := buffered.Peek(4); bytes.Equal(magic, []byte{0x28, 0xb5, 0x2f, 0xfd}) {
		unpacked, err := zstd.NewReader(in, zstd.WithDecoderConcurrency(1))
		if err != nil {
			return err
		}
		defer unpacked.Close()
		in = unpacked
	}
	const maxLine = 256 << 20
	for line, err := range textfile.Lines(in, maxLine) {
		var record T
		if err == nil {
			err = json.Unmarshal(line.Text, &record)
		}
		if err != nil {
			return fmt.Errorf("%s: line %d: %w", path, line.Number, err)
		}
		if !yield(record) {
			break
		}
	}
	return nil
}
