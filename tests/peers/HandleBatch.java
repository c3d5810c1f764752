import java.io.PrintWriter;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import net.handle.apps.batch.GenericBatch;
import net.handle.hdllib.*;

/**
 * Gives a batch file to the Handle client's own parser, and prints each request in place of sending it.
 * GenericBatch's main would ask the global registry. Arguments: the file, and a scratch folder.
 */
public class HandleBatch {
    public static void main(String[] arguments) throws Exception {
        System.setProperty("net.handle.configDir", arguments[1]);
        var resolver = new HandleResolver() {
            @Override
            public AbstractResponse processRequest(AbstractRequest request) throws HandleException {
                boolean creates = request instanceof CreateHandleRequest;
                var values = creates ? ((CreateHandleRequest) request).values : ((ModifyValueRequest) request).values;
                for (var value : values) {
                    var fields = new String[] {
                        creates ? "create" : "modify", Util.decodeString(request.handle), "" + value.getIndex(),
                        value.getTypeAsString(), value.getPermissionString(), data(value)
                    };
                    System.out.println("request\t" + String.join("\t", fields));
                }
                return new GenericResponse(request, AbstractMessage.RC_SUCCESS);
            }
        };
        resolver.getConfiguration().setAutoUpdateRootInfo(false);
        var user = new SecretKeyAuthenticationInfo(Util.encodeString("12345/TEST"), 300, new byte[] {1});
        var log = new PrintWriter(System.out, true, StandardCharsets.UTF_8);
        new GenericBatch(Files.newBufferedReader(Path.of(arguments[0])), user, log, resolver).processBatch();
    }

    private static String data(HandleValue value) throws HandleException {
        if (!value.hasType(Common.ADMIN_TYPE)) {
            return value.getDataAsString();
        }
        var admin = Encoder.decodeAdminRecord(value.getData(), 0);
        return admin.adminIdIndex + ":" + Util.decodeString(admin.adminId);
    }
}
