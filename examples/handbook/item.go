package main

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"unicode/utf8"

	"github.com/galley/galley"
	"github.com/galley/galley/slug"
)

// Item is one entry of the handbook.
type Item struct {
	Type        string   `json:"type"` // guideline, asset or opinion
	Title       string   `json:"title"`
	Slug        string   `json:"slug"` // made from the title
	Category    string   `json:"category,omitempty"`
	Tags        []string `json:"tags,omitempty"`
	Description string   `json:"description,omitempty"`
	Format      string   `json:"format"` // of the body: markdown, structured or richtext
	// Body is a string for markdown and richtext, and an object for structured.
	Body any `json:"body"`
}

const maxBodyBytes = 50 << 20

// items keeps every version for good, and publishes nothing that has not been approved. An
// item is private until its owner shares it.
var items = galley.Collection{
	Name: "items", Immutable: true, RequireReview: true, RequireMessage: true, Visibility: galley.VisibilityPrivate,
	Indexed: []galley.Field{{Path: "slug", Unique: true}},
	// JSON may need six bytes for one of the body's.
	MaxContentBytes: 6*maxBodyBytes + 1<<20,
	BeforeSave:      addSlug,
	Validate:        validate,
}

func addSlug(_ context.Context, c galley.Candidate) (any, error) {
	var fields map[string]json.RawMessage // so that the rest stays exactly as it is
	var item struct{ Title string }
	if err := errors.Join(c.Decode(&fields), c.Decode(&item)); err != nil {
		return nil, err
	}
	made, err := json.Marshal(cmp.Or(slug.Make(item.Title), c.Ref.Key)) // a title may be blank
	fields["slug"] = made
	return fields, err
}

func validate(_ context.Context, c galley.Candidate) error {
	var item Item
	if err := c.Decode(&item); err != nil {
		return err
	}
	var problems []error
	require := func(ok bool, field, format string, args ...any) {
		if !ok {
			problems = append(problems, galley.FieldError{Field: field, Message: fmt.Sprintf(format, args...)})
		}
	}
	length := func(field, text string, least, most int) {
		n := utf8.RuneCountInString(text)
		require(n >= least && n <= most, field, "must have %d to %d characters, and has %d", least, most, n)
	}
	require(slices.Contains([]string{"guideline", "asset", "opinion"}, item.Type), "type", "must be guideline, asset or opinion")
	length("title", item.Title, 1, 500)
	length("category", item.Category, 0, 200)
	length("description", item.Description, 0, 5000)
	require(len(item.Tags) <= 20, "tags", "can be at most 20")
	for _, tag := range item.Tags {
		length("tags", tag, 1, 100)
	}

	text, isText := item.Body.(string)
	switch item.Format {
	case "markdown", "richtext":
		require(isText, "body", "must be text")
	case "structured":
		_, isObject := item.Body.(map[string]any)
		require(isObject, "body", "must be an object")
		var raw struct{ Body json.RawMessage }
		problems, text = append(problems, c.Decode(&raw)), string(raw.Body)
	default:
		require(false, "format", "must be markdown, structured or richtext")
	}
	require(len(text) <= maxBodyBytes, "body", "can be at most 50 MiB")
	return errors.Join(problems...)
}
