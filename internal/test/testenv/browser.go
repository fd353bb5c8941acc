package testenv

import (
	"context"
	"image"
	"image/png"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// Browse opens a local page in headless Chromium, and returns the document as the
// browser holds it and a picture of it.
func Browse(t testing.TB, path string) (document string, picture image.Image) {
	t.Helper()
	browser, err := exec.LookPath("chromium")
	if err != nil {
		t.Skip("needs Chromium:", err)
	}
	path, err = filepath.Abs(path)
	require.NoError(t, err)
	dir := t.TempDir()
	shot := filepath.Join(dir, "page.png")
	args := []string{
		"--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking", "--disable-component-update",
		"--disable-sync", "--user-data-dir=" + filepath.Join(dir, "profile"), "--window-size=1280,1600", "--screenshot=" + shot, "--dump-dom",
	}
	if os.Geteuid() == 0 {
		args = append(args, "--no-sandbox") // it will not start as root otherwise
	}
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	defer cancel()
	dom, err := exec.CommandContext(ctx, browser, append(args, (&url.URL{Scheme: "file", Path: filepath.ToSlash(path)}).String())...).Output()
	require.NoError(t, err)
	f, err := os.Open(shot)
	require.NoError(t, err)
	defer f.Close()
	picture, err = png.Decode(f)
	require.NoError(t, err)
	return string(dom), picture
}

// Pixels counts those of a picture that have nearly the given colour.
func Pixels(picture image.Image, red, green, blue int) (count int) {
	near := func(got uint32, want int) bool { return max(int(got>>8)-want, want-int(got>>8)) < 40 }
	for y := range picture.Bounds().Dy() {
		for x := range picture.Bounds().Dx() {
			if r, g, b, _ := picture.At(x, y).RGBA(); near(r, red) && near(g, green) && near(b, blue) {
				count++
			}
		}
	}
	return count
}
