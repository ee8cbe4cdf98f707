import com.thaiopensource.util.PropertyMapBuilder;
import com.thaiopensource.validate.ValidateProperty;
import com.thaiopensource.validate.ValidationDriver;
import com.thaiopensource.validate.prop.rng.RngProperty;
import com.thaiopensource.validate.rng.CompactSchemaReader;
import java.io.BufferedReader;
import java.io.InputStreamReader;
import org.xml.sax.SAXParseException;
import org.xml.sax.helpers.DefaultHandler;

/**
 * Runs jing many times in one JVM. Each line of input is flags, a schema and documents, separated
 * by tabs. Each line of output is the number of errors in the schema and then in each document.
 */
public class JingBatch extends DefaultHandler {
  int errors;

  @Override
  public void error(SAXParseException error) {
    errors++;
  }

  int count(java.util.concurrent.Callable<Boolean> check) {
    errors = 0;
    try {
      return check.call() ? 0 : Math.max(errors, 1);
    } catch (Exception | StackOverflowError failure) {
      return errors + 1;
    }
  }

  public static void main(String[] arguments) throws Exception {
    var input = new BufferedReader(new InputStreamReader(System.in, "UTF-8"));
    for (String line; (line = input.readLine()) != null; ) {
      String[] fields = line.split("\t");
      var handler = new JingBatch();
      var properties = new PropertyMapBuilder();
      properties.put(ValidateProperty.ERROR_HANDLER, handler);
      if (!fields[0].contains("-i")) RngProperty.CHECK_ID_IDREF.add(properties);
      if (fields[0].contains("-f")) RngProperty.FEASIBLE.add(properties);
      var reader = fields[1].endsWith(".rnc") ? CompactSchemaReader.getInstance() : null;
      var driver = new ValidationDriver(properties.toPropertyMap(), reader);
      int inSchema = handler.count(() -> driver.loadSchema(ValidationDriver.fileInputSource(fields[1])));
      var counts = new StringBuilder().append(inSchema);
      for (int index = 2; inSchema == 0 && index < fields.length; index++) {
        String document = fields[index];
        counts.append(' ').append(handler.count(() -> driver.validate(ValidationDriver.fileInputSource(document))));
      }
      System.out.println(counts);
    }
  }
}
