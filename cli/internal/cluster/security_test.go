package cluster

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/x509"
	"encoding/pem"
	"math/big"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/jwt/v2"
	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nkeys"

	"github.com/mcdsl/mcdsl"
	"github.com/mcdsl/mcdsl/internal/pricing/engine"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func save(t *testing.T, content []byte) string {
	path := filepath.Join(t.TempDir(), "file")
	if err := os.WriteFile(path, content, 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// requireGuarded requires that a run fails as the site stands, and works once the connection is changed.
func (s *site) requireGuarded(admit func(*Connection)) {
	if c, err := Dial(s.Context(), s.connection, mcdsl.NewRegistry(), s.say); err == nil {
		c.Close()
		s.Fatal("the server let a stranger in")
	}
	admit(&s.connection)
	s.worker(mcdsl.NewRegistry())
	spec := s.plainSpec()
	s.requireLocalBits(spec, <-spread(s.Context(), s.client(mcdsl.NewRegistry()), spec, engine.Options{}))
}

func TestCredentialsFile(t *testing.T) {
	operator, account, system, user := must(nkeys.CreateOperator()), must(nkeys.CreateAccount()), must(nkeys.CreateAccount()), must(nkeys.CreateUser())
	claims := jwt.NewAccountClaims(must(account.PublicKey()))
	claims.Limits.DiskStorage = jwt.NoLimit
	s := newSite(t, func(o *server.Options) {
		o.TrustedOperators = []*jwt.OperatorClaims{must(jwt.DecodeOperatorClaims(must(jwt.NewOperatorClaims(must(operator.PublicKey())).Encode(operator))))}
		o.AccountResolver, o.SystemAccount = new(server.MemAccResolver), must(system.PublicKey())
		for _, c := range []*jwt.AccountClaims{claims, jwt.NewAccountClaims(o.SystemAccount)} {
			if err := o.AccountResolver.Store(c.Subject, must(c.Encode(operator))); err != nil {
				t.Fatal(err)
			}
		}
	})
	s.requireGuarded(func(c *Connection) {
		c.Credentials = save(t, must(jwt.FormatUserConfig(must(jwt.NewUserClaims(must(user.PublicKey())).Encode(account)), must(user.Seed()))))
	})
}

func TestMutualTLS(t *testing.T) {
	key := ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
	template := &x509.Certificate{
		SerialNumber: big.NewInt(1), NotAfter: time.Now().Add(time.Hour), IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}, IsCA: true, BasicConstraintsValid: true,
	}
	certificate := save(t, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: must(x509.CreateCertificate(rand.Reader, template, template, key.Public(), key))}))
	private := save(t, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: must(x509.MarshalPKCS8PrivateKey(key))}))
	s := newSite(t, func(o *server.Options) {
		o.TLSConfig, o.TLSTimeout = must(server.GenTLSConfig(&server.TLSConfigOpts{CertFile: certificate, KeyFile: private, CaFile: certificate, Verify: true})), 30
	})
	s.requireGuarded(func(c *Connection) { c.Authority, c.Certificate, c.Key = certificate, certificate, private })
}

func TestSecretsAreNeverPrinted(t *testing.T) {
	s := newSite(t, func(o *server.Options) { o.Username, o.Password = "desk", "hunter2" })
	host := strings.TrimPrefix(s.connection.URL, "nats://")
	for _, url := range []string{"nats://desk:hunter3@" + host, "hunter3@" + host, "nats://desk:hunter/3@" + host, "nats://desk:hunter 3@" + host, "nats://desk:hunter3%@" + host, `nats://desk:hunter"3@` + host} {
		if _, err := Dial(t.Context(), Connection{URL: url}, mcdsl.NewRegistry(), s.say); err == nil || strings.Contains(err.Error(), "hunter") {
			t.Errorf("got %v", err)
		}
	}
	if s.requireGuarded(func(c *Connection) { c.URL = "nats://desk:hunter2@" + host }); s.heard("hunter") {
		t.Error("a password was logged")
	}
}

func TestAServerWithoutJetStreamIsExplained(t *testing.T) {
	s := newSite(t, func(o *server.Options) { o.JetStream = false })
	if _, err := Dial(t.Context(), s.connection, mcdsl.NewRegistry(), s.say); err == nil || !strings.Contains(err.Error(), "must run with -js") {
		t.Errorf("got %v", err)
	}
}
