package galley

import (
	"encoding/json"
	"fmt"
	"unicode/utf8"

	"github.com/galley/galley/store"
)

const (
	maxMessageLength = 2000
	maxMetadataBytes = 64 << 10
)

// details is what a version records besides the columns that queries use. Its
// JSON is part of the stored format.
type details struct {
	Message        string            `json:"message,omitempty"`
	Metadata       map[string]string `json:"metadata,omitempty"`
	RestoredFrom   int               `json:"restored_from,omitempty"`
	SourceVersion  int               `json:"source_version,omitempty"`
	SourceChecksum string            `json:"source_checksum,omitempty"`
	Generation     *Generation       `json:"generation,omitempty"`
	MergedFrom     *VersionRef       `json:"merged_from,omitempty"`
	Placeholder    bool              `json:"placeholder,omitempty"` // see unit.go
}

func detailsOf(v store.Version) (details, error) {
	if v.Details == "" {
		return details{}, nil
	}
	var d details
	if err := json.Unmarshal([]byte(v.Details), &d); err != nil {
		return d, fmt.Errorf("%w: the details of version %d: %w", ErrCorrupt, v.Number, err)
	}
	return d, nil
}

// encode is empty for most versions. Checked details always marshal.
func (d details) encode() string {
	if text, _ := json.Marshal(d); len(text) > len("{}") {
		return string(text)
	}
	return ""
}

// signature is what the version's record must have beside these details.
func (d details) signature() string {
	if d.Generation == nil {
		return ""
	}
	return d.Generation.Signature()
}

func (d details) check() error {
	if err := checkMessage("the message", d.Message); err != nil {
		return err
	}
	if err := d.Generation.check(); err != nil {
		return err
	}
	return checkMetadata(d.Metadata)
}

func checkMessage(what, message string) error {
	if utf8.RuneCountInString(message) > maxMessageLength {
		return &LimitError{what, maxMessageLength, "characters"}
	}
	return checkText(what, message, len(message))
}

func checkMetadata(metadata map[string]string) error {
	size := 0
	for key, value := range metadata {
		if size += len(key) + len(value); size > maxMetadataBytes {
			return &LimitError{"the metadata", maxMetadataBytes, "bytes"}
		}
		if !utf8.ValidString(key) || !utf8.ValidString(value) {
			return failf(ErrInvalid, "metadata %.100q is not valid UTF-8", key)
		}
	}
	return nil
}
