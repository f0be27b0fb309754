import java.io.IOException;
import java.net.*;
import java.nio.ByteBuffer;
import java.nio.channels.*;

/** The echo server on the JDK, with select-with-consumer. Prints its port. */
public class Echo {
    static ByteBuffer shared = ByteBuffer.allocateDirect(1024);

    public static void main(String[] args) throws IOException {
        Selector selector = Selector.open();
        ServerSocketChannel server = ServerSocketChannel.open(StandardProtocolFamily.INET);
        server.bind(new InetSocketAddress("127.0.0.1", 0), 4096).configureBlocking(false).register(selector, SelectionKey.OP_ACCEPT);
        System.out.println(server.socket().getLocalPort());
        for (;;) selector.select(Echo::onReady);
    }

    static void onReady(SelectionKey key) {
        try {
            if (key.channel() instanceof ServerSocketChannel server) {
                server.accept().setOption(StandardSocketOptions.TCP_NODELAY, true).configureBlocking(false)
                    .register(key.selector(), SelectionKey.OP_READ);
                return;
            }
            SocketChannel client = (SocketChannel) key.channel();
            ByteBuffer unsent = (ByteBuffer) key.attachment();
            if (unsent != null) {
                client.write(unsent);
                if (!unsent.hasRemaining()) key.interestOps(SelectionKey.OP_READ).attach(null);
            } else if (client.read(shared.clear()) < 0) {
                client.close();
            } else {
                client.write(shared.flip());
                if (shared.hasRemaining()) key.interestOps(SelectionKey.OP_WRITE).attach(ByteBuffer.allocate(shared.remaining()).put(shared).flip());
            }
        } catch (IOException reset) {
            try {
                key.channel().close();
            } catch (IOException ignored) {
                // It is closed either way.
            }
        }
    }
}
