package batch

// QuietWriter is for a client that must not take earlier bytes for the answer to its
// request. A look before Write would not do, since a write may wait for its batch.
type QuietWriter interface {
	// WriteIfQuiet writes nothing if the peer has sent something that is unread, or has closed.
	WriteIfQuiet(data []byte) (quiet bool, err error)
}
