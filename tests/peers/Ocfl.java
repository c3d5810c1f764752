import io.ocfl.api.model.ObjectVersionId;
import io.ocfl.api.model.VersionInfo;
import io.ocfl.core.OcflRepositoryBuilder;
import io.ocfl.core.extension.storage.layout.config.HashedNTupleLayoutConfig;
import io.ocfl.core.validation.Validator;
import java.nio.file.Files;
import java.nio.file.Path;

/** ocfl-java has no command. Either: validate OBJECT..., or: write ROOT ID FOLDER..., a version for each folder. */
public class Ocfl {
    public static void main(String[] arguments) throws Exception {
        if (arguments[0].equals("validate")) {
            for (int at = 1; at < arguments.length; at++) {
                for (var error : Validator.validateObject(Path.of(arguments[at]), true).getErrors()) {
                    System.out.println("error " + error.getCode() + " " + error.getMessage());
                }
                System.out.println("checked " + arguments[at]);
            }
            return;
        }
        var root = Path.of(arguments[1]);
        var repository = new OcflRepositoryBuilder()
                .defaultLayoutConfig(new HashedNTupleLayoutConfig())
                .storage(storage -> storage.fileSystem(root))
                .workDir(Files.createTempDirectory(root.getParent(), "work"))
                .build();
        for (int at = 3; at < arguments.length; at++) {
            var about = new VersionInfo().setMessage("Step " + (at - 2)).setUser("Curator", "mailto:c@example.org");
            repository.putObject(ObjectVersionId.head(arguments[2]), Path.of(arguments[at]), about);
        }
    }
}
