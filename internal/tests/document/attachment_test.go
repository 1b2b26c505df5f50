package document

import (
	"testing"

	"github.com/galley/galley"
	. "github.com/galley/galley/internal/tests/expect"
	. "github.com/galley/galley/internal/tests/fixture"
)

func TestAttachmentsOnAVersion(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		files, fr := e.Attachments(), In("fr", Hello)
		e.Create(Hello, "1")
		e.Create(fr, "un")
		prompt := map[string]string{"prompt": "a cat\x00", "negative_prompt": "dogs", "steering": "https://example.com/a.png"}
		upload := galley.Upload{Kind: "cover", MediaType: "image/png", Metadata: prompt, Data: []byte("abc")}
		cover := Must(files.Add(e.Ctx, Hello, 1, upload))
		Equal(cover, galley.AttachmentInfo{
			ID: cover.ID, Ref: Hello, Version: 1, Kind: "cover", MediaType: "image/png", Metadata: prompt, Size: 3, Author: "editor-1",
			Checksum: "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad", CreatedAt: cover.CreatedAt,
		})
		Equal(Must(files.Add(e.Ctx, Hello, 1, upload)), cover)
		Equal(Must(files.Get(e.Ctx, Hello, 1, cover.ID)), galley.Attachment{AttachmentInfo: cover, Data: []byte("abc")})
		empty := Must(files.Add(e.Ctx, Hello, 1, galley.Upload{}))
		Equal(empty.MediaType, "application/octet-stream")
		Equal(e.AttachedBytes(Hello, 1), []string{"abc", ""})
		Equal(Must(files.List(e.Ctx, Hello, 1, &galley.AttachmentListOptions{Kind: "cover"})).Items, []galley.AttachmentInfo{cover})

		french := e.AttachPNG(fr, 1, "abc")
		e.Save(Hello, "2")
		cover.Version, empty.Version = 2, 2
		first := Must(files.ListAll(e.Ctx, Hello, &galley.AttachmentListOptions{Limit: 2}))
		rest := Must(files.ListAll(e.Ctx, Hello, &galley.AttachmentListOptions{Cursor: first.Next}))
		Equal(append(first.Items, rest.Items...), []galley.AttachmentInfo{cover, empty, french})

		OK(files.Remove(e.Ctx, Hello, 2, empty.ID))
		Equal(e.QueryInt("SELECT count(*) FROM galley_files"), 2)
		OK(files.Remove(e.Ctx, Hello, 1, empty.ID))
		Equal(e.QueryInt("SELECT count(*) FROM galley_files"), 1)
		Is(files.Remove(e.Ctx, Hello, 1, empty.ID), galley.ErrNotFound, "no attachment")
		Is(files.Remove(e.Ctx, Hello, 1, ""), galley.ErrInvalid)
		Is(Err(files.Add(e.Ctx, Hello, 3, upload)), galley.ErrNotFound, "no version 3")
		Is(Err(files.Add(e.Ctx, Hello, 1, galley.Upload{Data: make([]byte, 64<<20+1)})), galley.ErrTooLarge, "67108864")
		for _, bad := range []string{"png", "image/png\r\nX: y"} {
			Is(Err(files.Add(e.Ctx, Hello, 1, galley.Upload{MediaType: bad})), galley.ErrInvalid, "media type")
		}

		e.Rollback(Hello, 1)
		reader, writer := e.RefusingTo(galley.ActionReadDraft, "hello"), e.RefusingTo(galley.ActionPublish, "hello")
		Equal(reader.AttachedBytes(Hello, 1), []string{"abc"})
		Is(Err(reader.Attachments().Get(e.Ctx, Hello, 2, cover.ID)), galley.ErrForbidden)
		Is(Err(writer.Attachments().Add(e.Ctx, Hello, 1, galley.Upload{})), galley.ErrForbidden)

		*e.Damaged = true
		e.Sound()
		OK(e.Exec("UPDATE galley_files SET data = $1", []byte("abd")))
		Equal(len(e.AttachedTo(Hello, 1)), 1)
		Is(Err(files.Get(e.Ctx, Hello, 1, cover.ID)), galley.ErrCorrupt)
	})
}

func TestAttachingToAPastPublicationCountsAsPublishing(t *testing.T) {
	Each(t, galley.Collection{}, func(e Env) {
		e.Create(Hello, "1")
		e.Publish(Hello)
		e.Save(Hello, "2")
		e.Publish(Hello)
		Is(Err(e.RefusingTo(galley.ActionPublish, "hello").Attachments().Add(e.Ctx, Hello, 1, PNGs("x")[0])), galley.ErrForbidden)
	})
}
