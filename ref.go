package galley

import (
	"crypto/rand"

	"github.com/galley/galley/internal/base/address"
	"github.com/galley/galley/internal/line"
	"github.com/galley/galley/store"
)

// Ref addresses a document, in one locale and on one branch. The refs that
// Galley returns leave the source locale and main empty.
type Ref struct {
	Collection string
	Key        string // up to 512 bytes of UTF-8, without NUL
	Locale     string // empty for the collection's source locale
	Branch     string // empty for main
}

// String gives a form for people, such as posts/hello or posts/hello[fr]@spring.
func (r Ref) String() string {
	return address.Ref(r).String()
}

// refOf returns the shortest Ref for an address.
func (s *Store) refOf(at store.Address) Ref { return Ref(s.db.RefOf(at)) }

func addressOf(ref Ref) address.Ref { return address.Ref(ref) }

// Token names the editable content that a write is based on, with its attachments and
// references. It is opaque, and fit for If-Match or a form field. It changes whenever
// those change, and it never repeats. A save is refused only if it would replace what
// its base has not seen, and an actor has seen their own changes to attachments and
// references; see [Collection.StrictTokens]. A review, and a translation and its units,
// have tokens too; one of the wrong kind gives [ErrInvalid].
type Token string

// Force is a base that overwrites whatever is there. Authorize is told of it,
// and the event records it. It is random in each process, so no client can
// supply it.
var Force = Token("force " + rand.Text())

func baseOf(token Token) line.Base { return line.Base{Token: string(token), Force: token == Force} }
