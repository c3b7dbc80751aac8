import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.serialization.StringSerializer;

/** Arguments: a broker, a file, and codecs. Sends the file's lines to the topic that is named after each codec. */
public class Produce {
  public static void main(String[] args) throws Exception {
    var lines = Files.readAllLines(Path.of(args[1]));
    for (int index = 2; index < args.length; index++) {
      String codec = args[index];
      Map<String, Object> settings =
          Map.of("bootstrap.servers", args[0], "compression.type", codec, "batch.size", 500_000, "linger.ms", 60_000);
      try (var producer = new KafkaProducer<>(settings, new StringSerializer(), new StringSerializer())) {
        for (int line = 0; line < lines.size(); line++) {
          producer.send(new ProducerRecord<>(codec, lines.get(line)));
          // A batch of one message, and then batches of many compression blocks.
          if (line == 0) producer.flush();
        }
      }
    }
  }
}
