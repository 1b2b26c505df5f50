package past

import (
	"testing"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	. "github.com/galley/galley/internal/tests/fixture"
)

func TestBlameFollowsMerges(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		put := func(actor string, ref galley.Ref, body string) {
			Must(e.Drafts().Save(e.As(actor).Ctx, ref, galley.Force, Post{Title: "T", Body: body}, nil))
		}
		e.StartB("title=T")
		put("first", Hello, "one\ntwo\nthree")
		e.Publish(Hello)
		put("brancher", HelloB, "one\ntwo\n3")
		put("second", Hello, "1\ntwo\nthree")
		e.Publish(Hello)
		e.UpdateB()
		e.As("merger").MergeB()
		want := []string{"/body 1: second 3@", "/body two: first 2@", "/body 3: brancher 3@b", "/title T: editor-1 1@"}
		Equal(e.Blame(galley.Point{Ref: Hello}), want)
		Equal(e.Blame(galley.Point{Ref: HelloB}), want)
		Equal(e.Blame(galley.Point{Ref: HelloB, Live: true})[2], "/body three: first 2@")
		Equal(Must(e.Versions().Blame(e.Ctx, galley.Point{Ref: Hello}))[1],
			galley.Attribution{Path: "/body", Line: 2, Text: "two", Version: 2, Author: "first", At: e.Version(Hello, 2).CreatedAt})

		// What is gone falls to the next version, even if the branch's name is used again. A merge keeps its authors.
		OK(e.Branches().Abandon(e.Ctx, "b"))
		Must(e.Branches().Delete(e.Ctx, "b", nil))
		Must(e.Branches().Create(e.Ctx, "b", nil))
		put("stranger", HelloB, "1\ntwo\n3")
		Must(e.Versions().Delete(e.Ctx, Hello, 1, nil))
		Equal(e.Blame(galley.Point{Ref: Hello})[2:], []string{"/body 3: brancher 4@", "/title T: first 2@"})

		Must(e.ImportText(`{"document":{"collection":"posts","key":"loop"}}
{"version":{"author":"self","merged_from":{"version":1},"content":{"n":1}}}`))
		Equal(e.Blame(galley.Point{Ref: Key("loop")}), []string{"/n 1: self 1@"})
	})
}

func TestBlameKeepsAuthorsThroughPruning(t *testing.T) {
	Each(t, galley.Collection{MaxVersions: 1}, func(e Env) {
		e.As("first").CreateFields(Hello, "a=1 b=1 c=1 d=1")
		e.As("second").SetFields(Hello, "b=2")
		e.As("third").SetFields(Hello, "c=2")
		for _, e := range []Env{e.Moved(), e} {
			authors := func() []string {
				return Map(Must(e.Versions().Blame(e.Ctx, galley.Point{Ref: Hello})), func(a galley.Attribution) string { return a.Author })
			}
			Equal(e.Numbers(Hello), []int{3})
			Equal(authors(), []string{"first", "second", "third", "first"})
			e.As("fourth").SetFields(Hello, "d=2")
			Equal(authors(), []string{"first", "second", "third", "fourth"})
		}
	})
}
