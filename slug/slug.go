// Package slug makes the part of a URL that names a document from its title. It is apart
// from package galley because its tables add to the size of a program.
package slug

import (
	"crypto/sha256"
	"fmt"
	"strings"

	"github.com/gosimple/unidecode"
	"golang.org/x/text/unicode/norm"
)

const maxLength = 80

// Make returns up to 80 lower-case ASCII letters, digits and single hyphens. Other scripts
// are transliterated a character at a time, so Han characters get their Chinese readings. A
// title with nothing to transliterate gets a hash, so the slug is empty only if the title is
// blank.
//
// Different titles can have one slug. Declare the field Unique to be told when they do.
func Make(title string) string {
	ascii := strings.NewReplacer("'", "", "`", "", "[?]", " ").Replace(unidecode.Unidecode(norm.NFKC.String(title)))
	slug := strings.Join(strings.FieldsFunc(strings.ToLower(ascii), func(r rune) bool {
		return (r < 'a' || r > 'z') && (r < '0' || r > '9')
	}), "-")
	if len(slug) > maxLength {
		if end := strings.LastIndexByte(slug[:maxLength+1], '-'); end > maxLength/2 {
			return slug[:end]
		}
		return slug[:maxLength]
	}
	if title = strings.TrimSpace(title); slug == "" && title != "" {
		sum := sha256.Sum256([]byte(title))
		return fmt.Sprintf("%x", sum[:4])
	}
	return slug
}
