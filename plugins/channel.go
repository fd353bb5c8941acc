package plugins

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"errors"
	"fmt"
	"io/fs"
	"net/netip"
	"os"
	"path/filepath"
	"regexp"
	"time"
)

// The variables that hold the PEM of the certificate and key that both ends use.
// go-plugin's own AutoMTLS would have a Python plugin make a certificate, which
// neither grpcio nor the standard library can.
const (
	certVariable = "CBAMP_PLUGIN_CERT"
	keyVariable  = "CBAMP_PLUGIN_KEY"
)

// channel is the private way from a host to one plugin.
type channel struct {
	parent    string      // of the private folder
	tls       *tls.Config // nil if the folder's permissions are the guard
	cert, key []byte
}

func newChannel(overTLS bool) (c *channel, err error) {
	c = &channel{}
	if !overTLS {
		c.parent, err = socketParent()
		return c, err
	}
	if c.cert, c.key, err = newCertificate(); err != nil {
		return nil, err
	}
	c.tls, err = mutualTLS(c.cert, c.key)
	return c, err
}

// env also blanks what the host may have inherited from a host of its own.
func (c *channel) env() []string {
	return []string{certVariable + "=" + string(c.cert), keyVariable + "=" + string(c.key),
		"PLUGIN_CLIENT_CERT=", "PLUGIN_MULTIPLEX_GRPC=", "PLUGIN_UNIX_SOCKET_GROUP="}
}

// A socket's path has at most 103 bytes, of which go-plugin adds 38. It must also
// pass through the handshake line, and be read by gRPC as a URI.
var fitForSockets = regexp.MustCompile(`^/[\w./+-]{0,63}$`)

func socketParent() (string, error) {
	for _, parent := range []string{filepath.Clean(os.TempDir()), "/tmp", "/var/tmp"} {
		if !fitForSockets.MatchString(parent) {
			continue
		}
		if probe, err := os.MkdirTemp(parent, "cbamp"); err == nil {
			return parent, os.Remove(probe)
		}
	}
	return "", errors.New("there is no place for its socket; set TMPDIR to a writable folder with a short, plain path")
}

// admit judges the address that a plugin announces, before anything resolves or dials it.
func (c *channel) admit(network, address, folder string) error {
	if network == "unix" && address == filepath.Join(folder, filepath.Base(address)) {
		// Lstat, because a link could lead anywhere.
		if info, err := os.Lstat(address); err == nil && info.Mode().Type() == fs.ModeSocket {
			return nil
		}
	}
	allowed := "a Unix socket in the folder PLUGIN_UNIX_SOCKET_DIR"
	if c.tls != nil {
		if ip, err := netip.ParseAddrPort(address); network == "tcp" && err == nil && ip.Addr().IsLoopback() {
			return nil
		}
		allowed = "127.0.0.1, with mutual TLS"
	}
	return fmt.Errorf("it announced the %s address %q, which was refused: it must listen on %s", network, address, allowed)
}

func newCertificate() (cert, key []byte, err error) {
	private, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return nil, nil, err
	}
	template := &x509.Certificate{
		Subject: pkix.Name{CommonName: "localhost"}, DNSNames: []string{"localhost"},
		NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().AddDate(10, 0, 0),
		KeyUsage:    x509.KeyUsageDigitalSignature | x509.KeyUsageCertSign,
		ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageClientAuth, x509.ExtKeyUsageServerAuth},
		IsCA:        true, BasicConstraintsValid: true,
	}
	if cert, err = x509.CreateCertificate(rand.Reader, template, template, private.Public(), private); err != nil {
		return nil, nil, err
	}
	if key, err = x509.MarshalPKCS8PrivateKey(private); err != nil {
		return nil, nil, err
	}
	return pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: cert}), pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key}), nil
}

// mutualTLS, at either end, accepts only a peer that holds the same key.
func mutualTLS(cert, key []byte) (*tls.Config, error) {
	pair, err := tls.X509KeyPair(cert, key)
	if err != nil {
		return nil, err
	}
	trusted := x509.NewCertPool()
	trusted.AppendCertsFromPEM(cert)
	return &tls.Config{
		Certificates: []tls.Certificate{pair}, RootCAs: trusted, ClientCAs: trusted,
		ClientAuth: tls.RequireAndVerifyClientCert, ServerName: "localhost", MinVersion: tls.VersionTLS12,
	}, nil
}
