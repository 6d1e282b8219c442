// Package browser drives headless Chromium for tests, over WebDriver.
package browser

import (
	"bufio"
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"regexp"
	"testing"
	"time"

	"github.com/weftnos/weft/internal/testenv"
)

// Enter is WebDriver's code for that key.
const Enter = "\ue007"

// Browser is one window, which closes with its test. Its methods fail the test.
type Browser struct {
	tb  testing.TB
	url string
}

// Start opens a browser that can reach nothing but 127.0.0.1.
func Start(tb testing.TB) *Browser {
	args := []string{
		"--headless", "--window-size=1440,1000", "--disable-gpu", "--disable-quic", "--no-first-run",
		"--disable-background-networking", "--disable-component-update", "--disable-sync", "--no-proxy-server",
		"--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
	}
	if os.Geteuid() == 0 {
		args = append(args, "--no-sandbox")
	}
	capabilities := map[string]any{
		"unhandledPromptBehavior": "accept",
		"goog:loggingPrefs":       map[string]string{"browser": "SEVERE"},
		"goog:chromeOptions":      map[string]any{"binary": testenv.Program(tb, "chromium"), "args": args},
	}
	b := &Browser{tb: tb, url: startDriver(tb) + "/session"}
	var session struct{ SessionID string }
	b.must("", map[string]any{"capabilities": map[string]any{"alwaysMatch": capabilities}}, &session)
	b.url += "/" + session.SessionID
	tb.Cleanup(func() { _ = b.call(http.MethodDelete, "", nil, nil) })
	return b
}

func startDriver(tb testing.TB) (url string) {
	driver := exec.Command(testenv.Program(tb, "chromedriver"), "--port=0")
	output, err := driver.StdoutPipe()
	if err == nil {
		err = driver.Start()
	}
	if err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(func() { _, _ = driver.Process.Kill(), driver.Wait() })
	started := regexp.MustCompile(`successfully on port (\d+)`)
	for lines := bufio.NewScanner(output); lines.Scan(); {
		if port := started.FindStringSubmatch(lines.Text()); port != nil {
			go func() { _, _ = io.Copy(io.Discard, output) }()
			return "http://127.0.0.1:" + port[1]
		}
	}
	tb.Fatal("chromedriver ended without serving")
	return ""
}

// Open loads a page.
func (b *Browser) Open(url string) { b.must("/url", map[string]string{"url": url}, nil) }

// Texts returns the text of each element that a CSS selector matches.
func (b *Browser) Texts(selector string) (texts []string) {
	b.tb.Helper()
	const script = "return [...document.querySelectorAll(arguments[0])].map((element) => element.textContent)"
	b.must("/execute/sync", map[string]any{"script": script, "args": []string{selector}}, &texts)
	return texts
}

// Click clicks an element. It fails if the page has just replaced the element.
func (b *Browser) Click(selector string) error { return b.act(selector, "/click", struct{}{}) }

// Type sends keys to an element, and may fail as [Browser.Click] does.
func (b *Browser) Type(selector, keys string) error {
	return b.act(selector, "/value", map[string]string{"text": keys})
}

// Errors returns what the page has logged as errors since the last call.
func (b *Browser) Errors() (messages []string) {
	var entries []struct{ Message string }
	b.must("/se/log", map[string]string{"type": "browser"}, &entries)
	for _, entry := range entries {
		messages = append(messages, entry.Message)
	}
	return messages
}

// Screenshot returns the window as a PNG.
func (b *Browser) Screenshot() (png []byte) {
	if err := b.call(http.MethodGet, "/screenshot", nil, &png); err != nil {
		b.tb.Fatal(err)
	}
	return png
}

func (b *Browser) act(selector, action string, input any) error {
	var element map[string]string
	err := b.call(http.MethodPost, "/element", map[string]string{"using": "css selector", "value": selector}, &element)
	for _, id := range element {
		err = b.call(http.MethodPost, "/element/"+id+action, input, nil)
	}
	return err
}

func (b *Browser) must(path string, input, output any) {
	b.tb.Helper()
	if err := b.call(http.MethodPost, path, input, output); err != nil {
		b.tb.Fatal(err)
	}
}

func (b *Browser) call(method, path string, input, output any) error {
	var body bytes.Buffer
	if input != nil {
		if err := json.NewEncoder(&body).Encode(input); err != nil {
			return err
		}
	}
	request, err := http.NewRequest(method, b.url+path, &body)
	if err != nil {
		return err
	}
	response, err := (&http.Client{Timeout: 2 * time.Minute}).Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		var failure struct{ Value struct{ Message string } }
		_ = json.NewDecoder(response.Body).Decode(&failure)
		return fmt.Errorf("%s %s: %s: %s", method, path, response.Status, failure.Value.Message)
	}
	return json.NewDecoder(response.Body).Decode(&struct{ Value any }{output})
}
