package line

import (
	"crypto/rand"
	"time"

	"github.com/oklog/ulid/v2"
)

// NewID returns a ULID.
func NewID() string { return NewIDAt(time.Now()) }

// NewIDAt returns a ULID of a time, or of the nearest that a ULID can hold.
func NewIDAt(at time.Time) string {
	return ulid.MustNew(min(uint64(max(at.UnixMilli(), 0)), ulid.MaxTime()), rand.Reader).String()
}

// IsID reports whether id is a ULID, spelled as NewID spells it.
func IsID(id string) bool {
	parsed, err := ulid.ParseStrict(id)
	return err == nil && parsed.String() == id
}
